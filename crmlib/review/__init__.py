"""A portfolio review: a listing becomes a report, by the same steps as in notebook 08.

Asked for   options, terms               the options, and how amounts and treaties are typed
            notebook_parameters          the same, sorted by step for notebook 08
            cover                        the layers, treaties, programmes and ladder
Read        source, exclusions           a whole file or one segment, less any claims left out
Index       preparing, listed_book       with experience_period, yearly, stated_thresholds and
                                         policy_file
Develop     preparing                    with maturity
Fit         `crmlib.fit_loss_model`
Check       checks, model_checks         signs that a figure should not be taken at face value
            agreement, alternatives      the model against the past, and against other choices
Total       model_figures                what a model says of next year, with intervals
Price       pricing, exposure_rating     each cover's quote
Compare     decision                     the programmes
            previous, movement, walk     the change since an earlier review
Assemble    basis, assembly              those steps in order, giving a `Review`
            cautions, stakes             what the reader must be told, ranked by money
Write       results_file                 results.json
            sheets/, workbook            results.xlsx
            report/, phrases             the page, one section to a file
"""

from pathlib import Path

# Notebooks that were copied from earlier releases import a few more modules from here.
__path__.append(str(Path(__file__).parents[1] / "compat"))
