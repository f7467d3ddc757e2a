fwi_test(shot_test fwi_shot)
