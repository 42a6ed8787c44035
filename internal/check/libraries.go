package check

// Libraries are the packages of the one Python environment that the tests of conversions share.
var Libraries = []string{"numpy", "pandas>=3", "polars", "pyarrow", "pydantic", "attrs", "pillow", "xarray", "openai", "requests"}
