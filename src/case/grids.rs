//! From a table or a NumPy array to a function on a grid.

use super::table::Rows;
use crate::error::{Error, Result, quoted, rounded};
use crate::expression::{Grid, MOST_ARGUMENTS};
use crate::mesh::{NumberType, Numbers};

pub const NPY: &[u8] = b"\x93NUMPY";

/// Its last column is a function of the others.
pub fn of_table(name: &str, Rows { width, values, lines }: Rows) -> Result<Grid> {
    let (arguments, row) = (width.saturating_sub(1), |index: usize| &values[index * width..][..width]);
    if !(1..=MOST_ARGUMENTS).contains(&arguments) {
        return Err(Error::input(format!(
            "the table has {width} column(s), and a function has 2 to {}",
            MOST_ARGUMENTS + 1
        ))
        .help("pick the arguments and then the value, as in `columns = [\"time\", \"flow\"]`"));
    }
    let axis = |column: usize| {
        let mut samples = Vec::from_iter(values.iter().skip(column).step_by(width).copied());
        samples.sort_unstable_by(f64::total_cmp);
        samples.dedup();
        samples
    };
    let axes = Vec::from_iter((0..arguments).map(axis));
    if let Some(column) = axes.iter().position(|axis| axis.len() < 2) {
        return Err(Error::input(format!("column {} has only one value", column + 1))
            .help("give two rows or more, or leave it out with `columns`"));
    }
    let way = (row(lines.len() - 1)[0] - row(0)[0]).signum();
    if let Some(back) =
        (1..lines.len()).find(|&index| arguments == 1 && way * (row(index)[0] - row(index - 1)[0]) < 0.0)
    {
        return Err(Error::input(format!(
            "the table is not a function: its first column turns back in line {}, at {}",
            lines[back],
            rounded(row(back)[0])
        ))
        .help("sort the rows by that column, or keep one branch"));
    }
    let size = axes.iter().fold(1, |size: usize, axis| size.saturating_mul(axis.len()));
    let not_a_grid = || {
        let counts = Vec::from_iter(axes.iter().map(|axis| axis.len().to_string())).join(" by ");
        Error::input(format!(
            "the table's {} rows do not fill the grid of its arguments, which has {counts} points",
            lines.len()
        ))
        .help(
            "for a function of one column, pick two with `columns`; resample scattered \
                 points on a grid, as SciPy's `griddata` does",
        )
    };
    let mut sources = vec![usize::MAX; Some(size).filter(|&size| size <= lines.len()).ok_or_else(not_a_grid)?];
    for index in 0..lines.len() {
        let place = axes
            .iter()
            .zip(row(index))
            .fold(0, |place, (axis, x)| place * axis.len() + axis.partition_point(|sample| sample < x));
        let other = std::mem::replace(&mut sources[place], index);
        if other != usize::MAX && row(other) != row(index) {
            let [first, second] =
                [other, index].map(|own| format!("{} in line {}", rounded(row(own)[arguments]), lines[own]));
            let at = Vec::from_iter(row(index)[..arguments].iter().map(|&x| rounded(x))).join(", ");
            return Err(Error::input(format!("the table is not a function: at {at} it has {first}, and {second}"))
                .help("remove one of the two rows; for a jump, move one a little"));
        }
    }
    let values = sources
        .into_iter()
        .map(|index| (index != usize::MAX).then(|| row(index)[arguments]))
        .collect::<Option<_>>()
        .ok_or_else(not_a_grid)?;
    Ok(Grid { name: name.into(), axes, values, is_periodic: false })
}

/// Its first index is the first argument. The samples are evenly spaced, and the outer ones lie at `min` and `max`.
pub fn of_npy(name: &str, bytes: &[u8], [min, max]: [&[f64]; 2]) -> Result<Grid> {
    let damaged = || {
        Error::input("this `.npy` file is damaged, or holds no plain array of numbers")
            .help("save it again, with `numpy.save`")
    };
    let (length, rest) = match *bytes.strip_prefix(NPY).ok_or_else(damaged)? {
        [1, _, a, b, ref rest @ ..] => (u16::from_le_bytes([a, b]).into(), rest),
        [_, _, a, b, c, d, ref rest @ ..] => (u32::from_le_bytes([a, b, c, d]) as usize, rest),
        _ => return Err(damaged()),
    };
    let (header, data) = rest.split_at_checked(length).ok_or_else(damaged)?;
    let header = String::from_utf8_lossy(header).replace([' ', '\'', '"'], "");
    let entry = |key: &str, end: char| Some(header.split_once(key)?.1.split_once(end)?.0);
    let (kind, shape) = entry("descr:", ',').zip(entry("shape:(", ')')).ok_or_else(damaged)?;
    let &[order, letter, size] = kind.as_bytes() else {
        return Err(damaged().during(&format!("the type is {}", quoted(kind))));
    };
    let kind =
        NumberType::new(if letter == b'b' { b'u' } else { letter }, size.wrapping_sub(b'0').into(), order == b'>')?;
    let shape: Vec<usize> =
        shape.split_terminator(',').map(|size| size.parse().map_err(|_| damaged())).collect::<Result<_>>()?;
    if !(1..=MOST_ARGUMENTS).contains(&shape.len())
        || shape.iter().any(|&size| size < 2)
        || [min.len(), max.len()] != [shape.len(); 2]
    {
        return Err(Error::input(format!(
            "the array has the shape {shape:?}, and `min` and `max` have {} and {} numbers",
            min.len(),
            max.len()
        ))
        .help(format!(
            "give both a number for each of its 1 to {MOST_ARGUMENTS} axes, each of which needs two samples or more"
        )));
    }
    let count = shape.iter().fold(1, |count: usize, &size| count.saturating_mul(size));
    let numbers = Numbers { bytes: data.into(), kind }.expecting(count, "the array")?;
    let strides = Vec::from_iter((0..shape.len()).map(|axis| shape[..axis].iter().product::<usize>()));
    let transposed = |place: usize| {
        let (_, stored) = shape
            .iter()
            .zip(&strides)
            .rfold((place, 0), |(rest, stored), (size, stride)| (rest / size, stored + rest % size * stride));
        numbers.get(stored)
    };
    let values =
        if header.contains("fortran_order:True") { (0..count).map(transposed).collect() } else { numbers.reals() };
    let axis =
        |a: usize| (0..shape[a]).map(|k| min[a] + (max[a] - min[a]) * k as f64 / (shape[a] - 1) as f64).collect();
    Ok(Grid { name: name.into(), axes: (0..shape.len()).map(axis).collect(), values, is_periodic: false })
}
