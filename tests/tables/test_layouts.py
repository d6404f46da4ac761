"""The layouts of large databases and of laboratory deliverables import with no options and no warning.

The rows are invented. Each layout holds the same dissolved lead at three sites, with the traps that it is known for.
"""

from dataclasses import replace

import numpy as np
import pytest

from isopleth.core.runtime import journal
from isopleth.core.runtime.errors import InputError
from isopleth.core.tables.files.text import read_text_table
from isopleth.core.tables.laboratory.importing import ImportOptions, import_samples

# site, longitude, latitude, date, analyte, dissolved, value in ug/L, non-detect, blank
ROWS = [
    ("A1", -85.11, 37.71, "2023-03-14", "Lead", True, 9.0, False, False),
    ("A1", -85.11, 37.71, "2023-10-19", "Lead", True, 2.5, False, False),
    ("A1", -85.11, 37.71, "2023-10-19", "Lead", False, 40.0, False, False),
    ("A1", -85.11, 37.71, "2023-10-19", "Lead", True, 0.7, False, True),
    ("A1", -85.11, 37.71, "2023-10-19", "Zinc", True, 31.0, False, False),
    ("B2", -85.22, 37.82, "2023-10-19", "Lead", True, 0.4, True, False),
    ("B2", -85.22, 37.82, "2023-10-19", "Lead", False, 12.0, False, False),
    ("C3", -85.33, 37.93, "2023-10-20", "Lead", True, 6.0, False, False),
    ("C3", -85.33, 37.93, "2023-10-20", "Zinc", True, 55.0, False, False),
]
# A cell is a template. `a|b` is a for a dissolved result, `a?b` for a non-detect and `a!b` for a blank; else it is b.
LAYOUTS = {
    "Water Quality Portal, legacy": """
        OrganizationIdentifier=DEMO; OrganizationFormalName=Demo Water; ActivityIdentifier=act-{row};
        ActivityTypeCode=Quality Control Sample-Field Blank!Sample-Routine; ActivityMediaName=Water;
        ActivityMediaSubdivisionName=Surface Water; ActivityStartDate={date}; ActivityStartTime/Time=10:30:00;
        ActivityStartTime/TimeZoneCode=EST; ActivityEndDate=; ActivityDepthHeightMeasure/MeasureValue=0.5;
        ActivityDepthHeightMeasure/MeasureUnitCode=m; ActivityTopDepthHeightMeasure/MeasureValue=;
        ActivityBottomDepthHeightMeasure/MeasureValue=; ProjectIdentifier=P1; MonitoringLocationIdentifier={site};
        MonitoringLocationName=Creek at {site}; ActivityCommentText=; HydrologicCondition=Stable, low stage;
        ActivityLocation/LatitudeMeasure={lat}; ActivityLocation/LongitudeMeasure={lon};
        SampleCollectionMethod/MethodName=Grab; ResultIdentifier=r{row}; ResultDetectionConditionText=Not Detected?;
        MethodSpeciationName=; CharacteristicName={analyte}; ResultSampleFractionText=Dissolved|Total;
        ResultMeasureValue=?{value}; ResultMeasure/MeasureUnitCode=?ug/l; MeasureQualifierCode=;
        ResultStatusIdentifier=Accepted; StatisticalBaseCode=; ResultValueTypeName=Actual; PrecisionValue=0.{row};
        ResultCommentText=analyte also found in blank?; USGSPCode=01049|01051;
        ResultAnalyticalMethod/MethodIdentifier=200.8; AnalysisStartDate=2023-11-0{row};
        DetectionQuantitationLimitTypeName=Laboratory Reporting Level;
        DetectionQuantitationLimitMeasure/MeasureValue=0.0004;
        DetectionQuantitationLimitMeasure/MeasureUnitCode=mg/l; ProviderName=NWIS""",
    "Water Quality Portal, WQX 3": """
        Org_Identifier=DEMO; Location_Identifier={site}; Location_Name=Creek at {site}; Location_Type=Stream;
        Location_State=Kentucky; Location_HUCEightDigitCode=05100205; Location_Latitude={lat};
        Location_Longitude={lon}; Location_HorzCoordReferenceSystemDatum=NAD83; Location_LatitudeStandardized={lat};
        Location_LongitudeStandardized={lon}; Activity_ActivityIdentifier=act-{row};
        Activity_TypeCode=Quality Control Sample-Equipment Blank!Sample - Routine, regular; Activity_Media=Water;
        ActivityLocation_Latitude=; ActivityLocation_Longitude=; Activity_StartDate={date};
        Activity_StartTime=10:30:00; Activity_StartTimeZone=EST; Activity_DepthHeightMeasure=;
        Activity_DepthHeightMeasureUnit=; Result_ResultDetectionCondition=Not Detected?;
        Result_Characteristic={analyte};
        Result_CharacteristicUserSupplied={analyte}, water, filtered|{analyte}, water, unfiltered;
        Result_CharacteristicGroup=Inorganics, Minor, Metals; Result_CASNumber=7439-92-1; Result_MethodSpeciation=;
        Result_SampleFraction=Filtered field and/or lab|Unfiltered; Result_MeasureIdentifier=m{row};
        Result_Measure=?{value}; Result_MeasureUnit=ug/L; Result_MeasureQualifierCode=;
        Result_MeasureStatusIdentifier=Provisional; Result_MeasureType=Actual; DetectionLimit_TypeA=Censoring level;
        DetectionLimit_MeasureA=0.4; DetectionLimit_MeasureUnitA=ug/L; DetectionLimit_TypeB=Method Detection Level;
        DetectionLimit_MeasureB=0.0002; DetectionLimit_MeasureUnitB=mg/L; LabInfo_AnalysisStartDate=2023-11-0{row};
        LastChangeDate=Tue Jan 09 2024; USGSpcode=01049|01051""",
    "Environment Agency": """
        @id=measurement/{site}-{row}; sample.samplingPoint=sampling-point/{site};
        sample.samplingPoint.notation={site}; sample.samplingPoint.label=BROOK AT {site};
        sample.sampleDateTime={date}T10:30:00; determinand.label={analyte} Filtered|{analyte} - as Pb;
        determinand.definition={analyte}, Dissolved|{analyte}; determinand.notation=0052|0050;
        resultQualifier.notation=<?; result={value}; codedResultInterpretation.interpretation=;
        determinand.unit.label=ug/l; sample.sampledMaterialType.label=RIVER / RUNNING SURFACE WATER;
        sample.isComplianceSample=true?false;
        sample.purpose.label=ENVIRONMENTAL MONITORING STATUTORY (EU DIRECTIVES); sample.samplingPoint.easting={lon};
        sample.samplingPoint.northing={lat}""",
    "USGS RDB": """
        agency_cd=USGS; site_no=0300{number}; dec_lat_va={lat}; dec_long_va={lon}; lat_va=3742{number}0;
        long_va=08506{number}0; sample_dt={date}; sample_tm=10:30; sample_end_dt=; sample_start_time_datum_cd=EST;
        medium_cd=OAQ!WS; parm_cd={code}; remark_cd=<?; result_va={value}; val_qual_tx=; meth_cd=PLM43; dqi_cd=R;
        rpt_lev_va=0.4; rpt_lev_cd=LRL; lab_std_va=; anl_dt=2023110{row}""",
    "OpenAQ": """
        location_id=21{number}; sensors_id=9{row}; location_name={site}; parameter={analyte}|pm10;
        value=<{value}?{value}; unit=µg/m³; datetimeUtc={date}T06:00:00+00:00; datetimeLocal={date}T01:00:00-05:00;
        timezone=America/New_York; latitude={lat}; longitude={lon}; country_iso=US; isMobile=False; isMonitor=True;
        owner_name=Demo; provider=Demo""",
    "EQuIS": """
        facility_id=7; sys_loc_code={site}; loc_name=Well {site}; sys_sample_code={site}-{date}-{row};
        sample_date={us_date} 10:30; sample_type_code=EB!N; matrix_code=WQ!WG; start_depth=10; end_depth=15;
        depth_unit=ft; analytic_method=SW6020; analysis_date=11/1{row}/2023; fraction=D|T; test_type=Initial;
        dilution_factor=1; basis=NA; cas_rn=7439-92-1; chemical_name={analyte}; organic_yn=N; result_text=?{value};
        result_numeric=?{value}; result_unit=ug/l; result_type_code=TRG; reportable_result=Yes; detect_flag=N?Y;
        lab_qualifiers=U?; validator_qualifiers=; interpreted_qualifiers=U?; validated_yn=N;
        method_detection_limit=0.1; reporting_detection_limit=0.4; quantitation_limit=1; detection_limit_unit=ug/l;
        x_coord={lon}; y_coord={lat}""",
    "ESdat": """
        Site_ID=Depot; LocCode={site}; Field_ID=QC{row}!{site}; SampleCode=EM23-{row}; Sampled_Date-Time={day_date};
        Sample_Type=Rinsate!Normal; Matrix_Type=Water; Sample_Depth_Range=; Chem_Group=Metals; ChemCode=7439-92-1;
        ChemName={analyte}; Total_or_Filtered=F|T; Prefix=<?; Result={value}; Result_Unit=µg/L; Result_Type=REG;
        EQL=0.0004; EQL_Units=mg/L; Method_Name=ICP-MS; Lab_Report_Number=EM23; Analysed_Date=1{row}/11/2023;
        x_coord={lon}; y_coord={lat}""",
    "EPA AQS": """
        State Code=21; County Code=111; Site Num=00{number}; Parameter Code=14129; POC=1; Latitude={lat};
        Longitude={lon}; Datum=WGS84; Parameter Name={analyte} (TSP) LC|PM10 Total; Sample Duration=24 HOUR;
        Date Local={date}; Units of Measure=Micrograms/cubic meter (LC); Event Type=None; Observation Count=1;
        Observation Percent=100.0; Arithmetic Mean=<{value}?{value}; 1st Max Value=99; 1st Max Hour=0; AQI=;
        Method Name=Hi-Vol; Local Site Name=School {site}; State Name=Kentucky; Date of Last Change=2024-02-0{row}""",
    "no word that is known": """
        c1={site}; c2={date}; c3={analyte}; c4=Dissolved|Total; c5=Trip blank!Routine; c6=<?; Result={value};
        c8=ug/L; lon={lon}; lat={lat}""",
}


def written(layout, path):
    columns = dict(item.strip().split("=", 1) for item in LAYOUTS[layout].split(";"))
    blanks = any("!" in template for template in columns.values())
    lines = ["\t".join(columns)]
    if layout == "USGS RDB":
        lines = [*[f"# {number}, a line of notes" for number in range(300)], *lines, "\t".join(["10s"] * len(columns))]
    for row, (site, lon, lat, date, analyte, dissolved, value, censored, blank) in enumerate(ROWS, 1):
        year, month, day = date.split("-")
        facts = {"site": site, "lon": lon, "lat": lat, "date": date, "analyte": analyte, "value": value, "row": row}
        facts |= {"number": site[1], "us_date": f"{month}/{day}/{year}", "day_date": f"{day}/{month}/{year}"}
        facts["code"] = "01090" if analyte == "Zinc" else "01049" if dissolved else "01051"
        cells = []
        for template in columns.values():
            for mark, holds in (("|", dissolved), ("?", censored), ("!", blank)):
                template = template.split(mark)[0 if holds else -1]
            cells.append(template.format(**facts))
        lines += ["\t".join(cells)] * (blanks or not blank)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_needs_no_options(layout, tmp_path):
    with journal.recording() as entries:
        imported = import_samples(
            read_text_table(written(layout, tmp_path / "t.txt")), None, None, None, ImportOptions()
        )
    lead = imported.analytes[0]
    assert [entry.text for entry in entries if entry.warning] == []
    assert lead.startswith(("Lead", "01049"))
    assert imported.columns[lead].tolist() == ["2.5", "<0.4", "6"]
    assert [text[:10] for text in imported.columns[f"{lead}_date"]] == ["2023-10-19", "2023-10-19", "2023-10-20"]
    np.testing.assert_array_equal(imported.xy, [(-85.11, 37.71), (-85.22, 37.82), (-85.33, 37.93)])
    assert len(imported.analytes) == 3


@pytest.mark.parametrize("layout", ["Water Quality Portal, legacy", "Environment Agency", "EQuIS", "ESdat"])
def test_a_layout_with_any_one_header_meaningless_is_right_or_names_it(layout, tmp_path):
    table, silent = read_text_table(written(layout, tmp_path / "t.txt")), []
    # Without its reporting limit, EQuIS still has a quantitation limit to censor at.
    for old in table.columns.keys() - {"reporting_detection_limit"}:
        renamed = replace(
            table, columns={"zorbu" if name == old else name: each for name, each in table.columns.items()}
        )
        with journal.recording() as entries:
            try:
                imported = import_samples(renamed, None, None, None, ImportOptions())
                lead = imported.columns[imported.analytes[0]].tolist()
            except InputError as error:
                lead = str(error)
        said = " ".join([str(lead), *(entry.text for entry in entries if entry.warning)])
        if lead != ["2.5", "<0.4", "6"] and "zorbu" not in said:
            silent.append((old, said))
    assert silent == []
