fwi_test(grid_test fwi_grid rapidcheck)
