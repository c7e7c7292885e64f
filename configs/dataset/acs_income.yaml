# Income in the American Community Survey: dataset.state=CA dataset.year=2018; needs the extra acs
name: acs_income
_label_: ACS income
_variables_:
  sex: Sex
  age: Age
  race: Race
  marital_status: Marital status
  education: Education
  workclass: Work class
  occupation: Occupation
  hours_per_week: Weekly hours
  income: Income
_target_: fairbench.datasets.load_acs_income
weighted: false
state: CA
year: 2018
