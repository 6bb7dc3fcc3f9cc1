"""Layouts that need no options. The rows are made up."""

from math import inf

import pytest

from geocensor import InputError
from geocensor.wells.read import read_wells

LAYOUTS = {
    "portal 3": (
        "Location_Identifier,Location_Longitude,Location_Latitude,Activity_StartDate,"
        "Result_Characteristic,Result_ResultDetectionCondition,Result_Measure,Result_MeasureUnit,"
        "DetectionLimit_MeasureA,DetectionLimit_MeasureUnitA",
        "Nitrate,Not Detected,,,0.5,mg/L",
        "Nitrate,,3,mg/L,,",
    ),
    "datastream": (
        "MonitoringLocationID,MonitoringLocationLongitude,MonitoringLocationLatitude,"
        "ActivityStartDate,CharacteristicName,ResultValue,ResultUnit,ResultDetectionCondition,"
        "ResultDetectionQuantitationLimitMeasure,ResultDetectionQuantitationLimitUnit",
        "Nitrate,,,Below Detection/Quantification Limit,0.5,mg/L",
        "Nitrate,3,mg/L,,,",
    ),
    "california": (
        "GM_WELL_ID,GM_LONGITUDE,GM_LATITUDE,GM_SAMP_COLLECTION_DATE,GM_CHEMICAL_NAME,"
        "GM_RESULT_MODIFIER,GM_RESULT,GM_CHEMICAL_UNITS,GM_REPORTING_LIMIT",
        "Nitrate,ND,,mg/L,0.5",
        "Nitrate,=,3,mg/L,0.5",
    ),
    "texas": (
        "StateWellNumber,LongitudeDD,LatitudeDD,SampleDate,ParameterDescription,"
        "ParameterValueFlag,ParameterValue,ParameterUnitOfMeasure",
        "Nitrate,<,0.5,mg/L",
        "Nitrate,,3,mg/L",
    ),
    "france": (
        "code_bss,longitude,latitude,date_debut_prelevement,code_param,nom_param,resultat,"
        "code_remarque_analyse,limite_quantification,symbole_unite",
        "1340,Nitrate,0.5,10,0.5,mg/L",
        "1340,Nitrate,3,1,0.5,mg/L",
    ),
    "waterbase": (
        "monitoringSiteIdentifier,lon,lat,phenomenonTimeSamplingDate,"
        "observedPropertyDeterminandLabel,resultUom,resultObservedValue,"
        "resultQualityObservedValueBelowLOQ,procedureLOQValue",
        "Nitrate,mg/L,0.25,1,0.5",
        "Nitrate,mg/L,3,0,0.5",
    ),
    "equis": (
        "sys_loc_code,longitude,latitude,sample_date,chemical_name,result_value,detect_flag,"
        "lab_qualifiers,reporting_detection_limit,result_unit",
        "Nitrate,,N,U,0.5,mg/L",
        "Nitrate,3,Y,,0.5,mg/L",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_long_layouts(save, bounds, layout):
    header, censored, measured = LAYOUTS[layout]
    lines = [header, f"A,5.1,44.2,2021-03-04,{censored}", f"B,5.2,44.3,2021-03-05,{measured}"]
    options = {"value": "GM_RESULT"} if layout == "california" else {}
    wells = read_wells(save(*lines), **options)
    assert bounds(wells) == [(0, 0.5), (3, 3)]
    assert (wells.attrs["name"], wells.attrs["unit"]) == ("Nitrate", "mg/L")
    assert list(wells["id"]) == ["A", "B"]
    assert list(wells["date"].dt.day) == [4, 5]
    with pytest.raises(InputError, match="several analytes"):
        read_wells(save(*lines, lines[2].replace("Nitrate", "Barium")), **options)


def test_water_quality_portal(save, bounds, said):
    results = [
        "Sample-Routine,Not Detected,,,100,ug/L",
        "Sample-Routine,,3,mg/L,0.1,mg/L",
        "Sample-Routine,,*Non-detect,,0.2,mg/L",
        "Sample-Routine,Present Above Quantification Limit,,,20,mg/L",
        "Sample-Routine,Present Below Quantification Limit,,,1,mg/L",
        "Sample-Routine,Not Reported,,,1,mg/L",
        "Quality Control Sample-Field Blank,,0.01,mg/L,,",
    ]
    path = save(
        "MonitoringLocationIdentifier,ActivityLocation/LatitudeMeasure,"
        "ActivityLocation/LongitudeMeasure,ActivityStartDate,CharacteristicName,ActivityTypeCode,"
        "ResultDetectionConditionText,ResultMeasureValue,ResultMeasure/MeasureUnitCode,"
        "DetectionQuantitationLimitMeasure/MeasureValue,"
        "DetectionQuantitationLimitMeasure/MeasureUnitCode",
        *(f"S-{i},40.{i},-100.{i},2020-01-01,Nitrate,{row}" for i, row in enumerate(results)),
    )
    wells = read_wells(path, unit="mg/L")
    assert bounds(wells) == [(0, 0.1), (3, 3), (0, 0.2), (20, inf), (0, 1)]
    assert said("blank", "row 8")


def test_environment_agency(save, bounds):
    path = save(
        "@id,sample.samplingPoint.notation,sample.sampleDateTime,determinand.label,"
        "determinand.notation,resultQualifier.notation,result,determinand.unit.label,"
        "sample.samplingPoint.easting,sample.samplingPoint.northing",
        "m1,XX-1,2020-05-01T10:00:00,Nitrate-N,0117,,9,mg/l,410000,210000",
        "m2,XX-1,2020-06-01T10:00:00,Nitrate-N,0117,<,0.2,mg/l,410000,210000",
        "m3,XX-1,2020-06-01T10:00:00,pH,0061,,7,phunits,410000,210000",
        "m4,XX-2,2020-06-01T11:00:00,Nitrate-N,0117,,4,mg/l,420000,220000",
    )
    wells = read_wells(path, where="determinand.notation=117")
    assert bounds(wells) == [(0, 0.2), (4, 4)]
    assert (wells.crs.to_epsg(), wells.attrs["unit"]) == (27700, "mg/l")


def test_usgs_tab_separated(save, bounds):
    rows = [
        "site_no,dec_lat_va,dec_long_va,parm_cd,remark_cd,result_va,rpt_lev_va",
        "15s,16s,16s,5s,1s,12s,12s",
        "0101,36.1,-119.2,00618,<,0.04,0.04",
        "0102,36.2,-119.3,00618,M,,0.05",
        "0103,36.3,-119.3,00618,,2,0.04",
    ]
    wells = read_wells(save("# Notes, and more", "#", *(r.replace(",", "\t") for r in rows)))
    assert bounds(wells) == [(0, 0.04), (0, 0.05), (2, 2)]
    assert wells["id"][0] == "0101"
