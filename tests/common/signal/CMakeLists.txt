fwi_test(signal_test fwi_signal)
