# German credit (1,000 rows)
name: german
_label_: German credit
_variables_:
  sex: Sex
  age: Age
  job: Job
  employment: Employment
  housing: Housing
  savings: Savings
  checking: Checking account
  credit_history: Credit history
  amount: Amount
  duration: Duration
  good_credit: Good credit
_target_: fairbench.datasets.load_german
