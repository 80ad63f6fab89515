//! Reads the files of profiles that statistics are compared with.

use super::Case;
use super::table::{self, cells, filled, is_comment};
use crate::error::{Error, Result, quoted};

/// Each column's name; and its name in the files of Moser, Kim and Mansour, whose fluctuations are variances.
pub const COLUMNS: [[&str; 2]; 6] =
    [["y_plus", "y+"], ["u_mean", "Umean"], ["u_rms", "R_uu"], ["v_rms", "R_vv"], ["w_rms", "R_ww"], ["uv", "R_uv"]];
const LARGEST_FILE: u64 = 16 << 20;

/// One of the [`COLUMNS`], against y⁺.
pub struct Table {
    pub column: usize,
    pub points: Vec<(f64, f64)>,
}

pub fn tables(case: &Case) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    for file in case.statistics.iter().flat_map(|table| &table.reference).flat_map(|files| &files.0) {
        let path = case.beside(file);
        let text = table::bytes_of(&path, LARGEST_FILE).and_then(|bytes| table::text_of(&path, &bytes));
        let text = text.map_err(|error| error.at_key("statistics.reference"))?;
        tables.extend(parse(&text).map_err(|error| error.at_place(path.display().to_string(), None))?);
    }
    Ok(tables)
}

/// TeX's marks, as in `$y^{+}$`, are ignored.
fn column_of(name: &str) -> Option<usize> {
    let name = name.replace(['^', '{', '}', '$'], "").replace('⁺', "+");
    COLUMNS.iter().position(|names| names.iter().any(|known| known.eq_ignore_ascii_case(&name)))
}

/// One reading of a line as the columns' names.
struct Heading<'a> {
    line: usize,
    names: Vec<&'a str>,
    separator: Option<char>,
    /// The place of y⁺; and the place and the column of each profile.
    distance: usize,
    profiles: Vec<(usize, usize)>,
}

impl<'a> Heading<'a> {
    fn new(text: &'a str, line: usize, separator: Option<char>) -> Option<Self> {
        let names = cells(text.trim_start_matches(['#', '%', ' ']), separator);
        let distance = names.iter().position(|name| column_of(name) == Some(0))?;
        let profile = |(place, name): (usize, &&str)| Some((place, column_of(name).filter(|&column| column > 0)?));
        let profiles: Vec<_> = names.iter().enumerate().filter_map(profile).collect();
        (!profiles.is_empty()).then_some(Self { line, names, separator, distance, profiles })
    }

    /// A title may name columns too. So of all lines before the first row, one that fits that row is taken: one that
    /// is no comment, or else the one that names most, or else the last.
    fn find(lines: &[&'a str]) -> Option<Self> {
        let is_row = |line: &str| {
            let numbers = line.split([',', ';', ' ', '\t', '"']).filter(|word| word.parse::<f64>().is_ok());
            !is_comment(line) && numbers.count() > 1
        };
        let mut found: Vec<Self> = Vec::new();
        for (line, text) in lines.iter().enumerate() {
            let before = found.len();
            found.extend(
                [None, Some('\t'), Some(','), Some(';')].into_iter().filter_map(|mark| Self::new(text, line, mark)),
            );
            if before > 0 && found.len() == before && is_row(text) {
                let rank = |own: &Self| (own.fits(&own.row(text)), !is_comment(lines[own.line]), own.profiles.len());
                return found.into_iter().max_by_key(rank);
            }
        }
        found.pop()
    }

    fn fits(&self, row: &[&str]) -> bool {
        row.len() >= filled(&self.names) && filled(row) <= self.names.len()
    }

    /// Tabs may only align the columns, as spaces do.
    fn row<'b>(&self, line: &'b str) -> Vec<&'b str> {
        let row = cells(line, self.separator);
        if self.separator == Some('\t') && !self.fits(&row) { cells(line, None) } else { row }
    }
}

/// A line that names the columns, perhaps as a comment; then rows. Columns of other names may hold anything.
pub fn parse(text: &str) -> Result<Vec<Table>> {
    let nothing = || {
        let names = COLUMNS.map(|names| names[0]).join("`, `");
        Error::input("there is no profile against `y_plus` in this file")
            .help(format!("name the columns from `{names}`, and give two rows or more"))
    };
    let lines: Vec<&str> = text.lines().collect();
    let heading = Heading::find(&lines).ok_or_else(nothing)?;
    let Heading { ref names, distance, ref profiles, .. } = heading;
    let mut tables: Vec<Table> = profiles.iter().map(|&(_, column)| Table { column, points: Vec::new() }).collect();

    for (line, number) in lines.iter().zip(1..).skip(heading.line + 1).filter(|(line, _)| !is_comment(line)) {
        let row = heading.row(line);
        if filled(&row) == 0 {
            continue;
        }
        if !heading.fits(&row) {
            let message = format!("line {number} has {} values, and not {}: {}", row.len(), names.len(), quoted(line));
            return Err(Error::input(message).help("give one for each column, with a point and no comma in a number"));
        }
        let value = |place: usize| {
            table::number(row[place]).ok_or_else(|| {
                Error::input(format!("line {number} has {} for `{}`", quoted(row[place]), names[place]))
                    .help("write a number such as 1.5, or remove the line")
            })
        };
        for (table, &(place, column)) in tables.iter_mut().zip(profiles) {
            let is_variance = (2..5).contains(&column) && names[place].eq_ignore_ascii_case(COLUMNS[column][1]);
            let (y, value) = (value(distance)?, value(place)?);
            table.points.push((y, if is_variance { value.abs().sqrt() } else { value }));
        }
    }
    tables.iter_mut().for_each(|table| table.points.sort_by(|a, b| a.0.total_cmp(&b.0)));
    tables.first().is_some_and(|table| table.points.len() > 1).then_some(tables).ok_or_else(nothing)
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn profiles_read_alike_however_they_were_saved() {
        for text in [
            "y_plus,u_rms\n0.5,2\n1,3\n",
            "# A title\n#  y+  R_uu\n#\n 1e0 9\n 0.5 4\n",
            "Y_PLUS;U_RMS;\n0,5;2;\n;;\n1;3;\n",
            "\"note\",\"u_rms\",\"y_plus\"\nnear the wall,2,0.5\n,3,1\n",
            "# y+ against Umean\n# y_plus u_rms source\n0.5 2 7\n1 3 7\n",
            "# y_plus u_rms source\n# y+ against Umean at Re_tau = 180\n0.5 2 \"a b\"\n1 3 c\n",
            "Variance against y+ at 180 and 395\n$y^{+}$,u_rms\n0.5,2\n1,3\n",
            "y^+, source, u_rms\n0.5, \"a, \"\"b\"\"\", 2\n1,,3\n",
            "\ty_plus\tthe source\tu_rms\n0\t0.5\tone\t2\n1\t1\t\t3\n",
            "y_plus\tsource\tu_rms\n0.5\tone\t2\n1\trun 7, again\t3\n",
            "%\ty+\t\tu_rms\n0.5\t2\n% 0.7\t9\n1 3\n",
        ] {
            let tables = parse(text).unwrap_or_else(|error| panic!("{text}: {error}"));
            assert_eq!((tables.len(), tables[0].column, &tables[0].points[..]), (1, 2, &[(0.5, 2.0), (1.0, 3.0)][..]));
        }
    }

    #[test]
    fn no_row_is_dropped_or_misread() {
        for (row, words) in [
            ("#N/A,2", "line 3 has `#N/A` for `y_plus`"),
            ("#DIV/0!,2", "`#DIV/0!`"),
            ("0.5,", "line 3 has `` for `u_mean`"),
            ("0.5,nan", "`nan`"),
            ("0,5,2", "line 3 has 3 values"),
        ] {
            let error = parse(&format!("y_plus,u_mean\n0,0\n{row}\n1,3\n")).err().unwrap().to_string();
            assert!(error.contains(words), "{error}");
        }
    }
}
