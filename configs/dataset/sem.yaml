# Your own structural equation model: dataset._target_=my_module.MySEM
name: null  # the class's name
_target_: ???
