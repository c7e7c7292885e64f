# UCI Adult with its sampling bias (48,842 rows)
defaults: [adult, _self_]
name: adult_raw
_label_: Adult, all rows
matched: false
