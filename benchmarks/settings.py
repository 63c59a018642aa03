"""The setting of large earthquakes from the Global CMT table alone, with no faults.

The settings below are model-labelled, from what is commonly reported of each earthquake.
"""

import pandas as pd
from geopandas import GeoDataFrame

from analyses.association.catalog import associate_layers
from benchmarks.harness import REFERENCE_DATA
from layers.readers import read_file

# Each earthquake is the largest of its UTC day.
NAMED = {
    "2015-09-16": ("Illapel", "interface"),
    "1994-06-09": ("Bolivia", "intraslab"),
    "2002-11-03": ("Denali", "crustal"),
    "2009-09-29": ("Samoa", "outer-rise"),
}
OTHERS = {
    "2011-03-11": ("Tohoku", "interface"),
    "2010-02-27": ("Maule", "interface"),
    "2004-12-26": ("Sumatra", "interface"),
    "2003-09-25": ("Tokachi-oki", "interface"),
    "1985-09-19": ("Michoacan", "interface"),
    "2009-07-15": ("Dusky Sound", "interface"),
    "2016-04-16": ("Pedernales", "interface"),
    "2006-07-17": ("Java", "interface"),
    "2007-11-14": ("Tocopilla", "interface"),
    "2001-02-28": ("Nisqually", "intraslab"),
    "2005-06-13": ("Tarapaca", "intraslab"),
    "2013-05-24": ("Okhotsk", "intraslab"),
    "2001-01-13": ("El Salvador", "intraslab"),
    "2009-09-30": ("Padang", "intraslab"),
    "1994-10-04": ("Shikotan", "intraslab"),
    "1997-10-15": ("Punitaqui", "intraslab"),
    "1995-01-16": ("Kobe", "crustal"),
    "2008-05-12": ("Wenchuan", "crustal"),
    "1999-08-17": ("Izmit", "crustal"),
    "2016-04-15": ("Kumamoto", "crustal"),
    "1992-10-18": ("Murindo", "crustal"),
    "2008-06-13": ("Iwate-Miyagi", "crustal"),
    "2011-04-11": ("Iwaki", "crustal"),
    "1977-08-19": ("Sumba", "outer-rise"),
    "2007-01-13": ("Kuril", "outer-rise"),
    "2013-10-25": ("Off Fukushima", "outer-rise"),
}
# These had no part in choosing the model's constants.
HELD_OUT = {
    "2014-04-01": ("Iquique", "interface"),
    "2007-08-15": ("Pisco", "interface"),
    "2001-06-23": ("Arequipa", "interface"),
    "1995-10-09": ("Jalisco", "interface"),
    "1992-09-02": ("Nicaragua", "interface"),
    "2012-09-05": ("Nicoya", "interface"),
    "2005-03-28": ("Nias", "interface"),
    "2010-10-25": ("Mentawai", "interface"),
    "2006-11-15": ("Kuril", "interface"),
    "2007-04-01": ("Solomon", "interface"),
    "2015-04-25": ("Gorkha", "interface"),
    "1993-01-15": ("Kushiro-oki", "intraslab"),
    "2001-03-24": ("Geiyo", "intraslab"),
    "2011-04-07": ("Miyagi-oki", "intraslab"),
    "1999-09-30": ("Oaxaca", "intraslab"),
    "2014-06-23": ("Rat Islands", "intraslab"),
    "2016-01-24": ("Iniskin", "intraslab"),
    "1977-03-04": ("Vrancea", "intraslab"),
    "1992-06-28": ("Landers", "crustal"),
    "1999-09-20": ("Chi-Chi", "crustal"),
    "2000-10-06": ("Tottori", "crustal"),
    "2004-10-23": ("Chuetsu", "crustal"),
    "2010-09-03": ("Darfield", "crustal"),
    "1994-06-06": ("Paez", "crustal"),
    "1987-03-02": ("Edgecumbe", "crustal"),
    "2005-11-14": ("Off Sanriku", "outer-rise"),
    "2009-01-15": ("Kuril", "outer-rise"),
    "2001-04-09": ("Juan Fernandez", "outer-rise"),
}


def world() -> GeoDataFrame:
    return read_file(REFERENCE_DATA / "catalogs" / "gcmt_global_all.csv.gz", "mechanisms").frame


def score(table: GeoDataFrame, cases: dict[str, tuple[str, str]]) -> pd.DataFrame:
    """Each earthquake is weighed with its sequence, as `associate --mainshock DATE` does."""
    rows = []
    for day, (name, label) in cases.items():
        days = (table["time"] - pd.Timestamp(day, tz="UTC")).dt.days
        found = associate_layers({"mechanisms": table[days.between(-31, 366)]}, mainshock=day)
        assert found.rupture
        rows.append(
            (name, day[:4], label, found.rupture.setting, found.rupture.setting_probability)
        )
    return pd.DataFrame(rows, columns=["earthquake", "year", "label", "found", "probability"])


if __name__ == "__main__":
    gcmt = world()
    for each in (NAMED, OTHERS, HELD_OUT):
        scored = score(gcmt, each)
        print(scored.round(2).to_string(index=False))
        print(f"{(scored['label'] == scored['found']).sum()} of {len(scored)} as labelled\n")
