# Entrance exams and later grades at a Brazilian university (43,303 rows)
name: admissions
_label_: Admissions
_variables_:
  sex: Sex
  language: Language
  literature: Literature
  essay: Essay
  history: History
  geography: Geography
  math: Math
  physics: Physics
  chemistry: Chemistry
  biology: Biology
  high_gpa: High grades
_target_: fairbench.datasets.load_admissions
