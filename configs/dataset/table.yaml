# Your own table: dataset.path=FILE dataset.spec=FILE
name: table
_target_: fairbench.datasets.load_table
path: ???
spec: ???
