fwi_test(physics_test fwi_physics)
