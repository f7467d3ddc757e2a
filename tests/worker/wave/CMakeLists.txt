fwi_test(wave_test fwi_wave fwi_signal rapidcheck)
