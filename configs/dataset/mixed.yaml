# A structural equation model with ordered, unordered, count and zero-inflated mediators
name: mixed
_label_: Mixed model
_variables_: {sex: Sex, age: Age, education: Education, field: Field, courses: Courses, overtime: Overtime, high_pay: High pay}
_target_: fairbench.datasets.Mixed
