# Law students in five racial groups (21,791 rows); dataset.outcome=first_year_grade is continuous
name: law
_label_: Law school
_variables_: {race: Race, sex: Sex, ugpa: College grades, lsat: LSAT, passed: Passed the bar, first_year_grade: First-year grade}
_target_: fairbench.datasets.load_law
outcome: passed
pooled: true
