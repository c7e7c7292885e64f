# A Dask cluster at executor.address, or a local one on loopback
_target_: fairbench.runner.dask_executor.Dask
address: null
