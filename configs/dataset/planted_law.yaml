# White law students with a planted disadvantage. Nearly all pass the bar, so the outcome is a good first-year grade.
defaults:
  - /protocol/planting
  - _self_
name: planted_law
_label_: Planted Law school
_variables_: {sex: Sex, ugpa: College grades, lsat: LSAT, first_year_grade: Good first-year grade}
table: {_target_: fairbench.datasets.load_law, outcome: first_year_grade}
above_median: true
# A shift is nearly linear, so that any order of the features would fit it.
disadvantage: ceiling
