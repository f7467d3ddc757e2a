fwi_test(survey_test fwi_survey rapidcheck)
