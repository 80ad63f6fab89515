//! Tables and grids in expressions.

use crate::*;

/// The flow rate that an expression gives, with this file as the data `q`.
fn rate(content: &[u8], keys: &str, call: &str) -> Result<f64, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    let changes =
        [format!("data.q={{file='{}'{keys}}}", file.path().display()), format!("boundary.inlet.flow_rate='{call}'")];
    let summary =
        try_on(DeviceKind::Cpu, "gap", &changes.each_ref().map(String::as_str)).map_err(|error| error.to_string())?;
    Ok(summary.boundaries["outlet"].flux)
}

#[test]
fn tables_open_as_spreadsheets_and_instruments_save_them() {
    for (text, keys) in [
        ("0 1\n0.5 3\n1 1\n", ""),
        ("1 1\r0,5 3\r0 1", ""),
        ("\u{feff}Pump 7\n\nZeit;Fluss\n0,0;1,0\n0,5;3,0\n1,0;1,0\n;\n", ""),
        ("\"t\",\"q\"\r\n\"0\",\"1\"\r\n\"0,5\",\"3\"\r\n\"1\",\"1\"\r\n", ""),
        ("# t [s]\tq\n0\t1\n# paused\n5.0D-1\t3e0\n0.5\t3\n1\t1\n", ""),
        ("3 10\n0 1\n0.5 3\n1 1\n", ""),
        (
            "Rate,1000\nnote,Flow (ml/s),Time [s]\n,ml/s,s\nstart,1,0\n,3,0.5\nend,1,1\n",
            ", columns=['time', 'Flow (ml/s)']",
        ),
        ("9 0 1\n9 0.5 3\n9 1 1", ", columns=[2, 3]"),
    ] {
        assert_near(&[rate(text.as_bytes(), &format!("{keys}, periodic=true"), "q(-1.875)").unwrap()], &[1.5], 1e-9);
    }
}

#[test]
fn grids_are_linear_between_their_samples() {
    let table = b"1 10 7\n0 0 0\n3 0 3\n1 0 1\n0 10 6\n3 10 9\n";
    let npy = |order: &str, values: [f32; 6]| {
        let header = format!("{{'descr': '>f4', 'fortran_order': {order}, 'shape': (3, 2), }}\n");
        [
            &b"\x93NUMPY\x01\0"[..],
            &[header.len() as u8, 0],
            header.as_bytes(),
            values.map(f32::to_be_bytes).as_flattened(),
        ]
        .concat()
    };
    let corners = ", min=[0, 0], max=[2, 10]";
    for (content, keys) in [
        (table.into(), ""),
        (npy("False", [0.0, 6.0, 1.0, 7.0, 2.0, 8.0]), corners),
        (npy("True", [0.0, 1.0, 2.0, 6.0, 7.0, 8.0]), corners),
    ] {
        assert_near(&[rate(&content, keys, "q(1.5, 5)").unwrap()], &[4.5], 1e-9);
    }
}

#[test]
fn a_table_and_the_stepped_functions_are_differentiated() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "-2 -5\n2 7").unwrap();
    let exact = "exact={velocity=['line(y)^2 + mod(y + 1.5, 9)*sign(x + 1)', 'floor(x/9 + 1.1)'], pressure='line(x/2) + erf(x/1000)', manufacture=true}";
    let summary = solve(
        "gap",
        &[&format!("data.line.file='{}'", file.path().display()), exact, "boundary={all={on='all', type='velocity'}}"],
    );
    assert!(h1_error(&summary) < 1e-8 && summary.errors.unwrap().pressure_l2 < 1e-7);
}

#[test]
fn bad_data_are_refused_with_the_place_and_the_remedy() {
    for (text, call, words) in [
        ("0 1\n1 2", "q(1.5)", ["`q(1.5)` is outside", "0 to 1", "periodic"]),
        ("0 1\n1 2\n1 3", "q(0)", ["not a function", "line 2", "line 3"]),
        ("0 1\n2 2\n1 3\n3 0", "q(0)", ["not a function", "line 3", "sort"]),
        ("0,1\n1,#N/A\n2,3", "q(0)", ["line 2", "#N/A", "number"]),
        ("0;1.000\n0,5;2\n", "q(0)", ["line 2", "0,5", "decimal mark"]),
        ("0 0 1\n1 2 3\n2 1 3", "q(0, 0)", ["grid", "3 by 3", "columns"]),
        ("0 1\n1 2", "q", ["table", "q(t)", "flow_rate"]),
        ("0 1\n1 2", "q(0, 1)", ["1 argument", "have 2", "columns"]),
    ] {
        assert_mentions(&rate(text.as_bytes(), "", call).unwrap_err(), &words);
    }
}
