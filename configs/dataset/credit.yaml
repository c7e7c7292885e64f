# Default of credit card clients in Taiwan (30,000 rows)
name: credit
_label_: Credit default
_variables_:
  sex: Sex
  age: Age
  limit: Credit limit
  bill_april: April bill
  payment_april: April payment
  status_april: April status
  bill_may: May bill
  payment_may: May payment
  status_may: May status
  bill_june: June bill
  payment_june: June payment
  status_june: June status
  bill_july: July bill
  payment_july: July payment
  status_july: July status
  bill_august: August bill
  payment_august: August payment
  status_august: August status
  bill_september: September bill
  payment_september: September payment
  status_september: September status
  default: Default
_target_: fairbench.datasets.load_credit
