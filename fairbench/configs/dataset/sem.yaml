# Your own structural equation model: dataset._target_=my_module.MySEM
name: sem
_target_: ???
