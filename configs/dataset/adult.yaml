# UCI Adult, white rows matched by age as in the paper (26,052 rows)
name: adult
_label_: Adult
_variables_:
  sex: Sex
  age: Age
  race: Race
  native_country: Native country
  marital_status: Marital status
  education_num: Education
  workclass: Work class
  hours_per_week: Weekly hours
  occupation: Occupation
  income: Income
_target_: fairbench.datasets.load_adult
