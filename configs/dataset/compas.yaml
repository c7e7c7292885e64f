# COMPAS with the paper's graph (7,214 rows)
name: compas
_label_: COMPAS
_variables_:
  race: Race
  sex: Sex
  age: Age
  juv_fel_count: Juvenile felonies
  juv_misd_count: Juvenile misdemeanours
  juv_other_count: Other juvenile offences
  juv_count: Juvenile offences
  priors_count: Prior offences
  c_charge_degree: Charge degree
  two_year_recid: Recidivism
_target_: fairbench.datasets.load_compas
