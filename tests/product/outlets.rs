//! Flow rates, resistances and Windkessels, and the results that go with them.

use crate::commands::json;
use crate::records::{column, run, text};
use crate::*;
use std::f64::consts::{PI, TAU};

const WINDKESSEL: [&str; 2] = [
    "boundary.outlet={on='xmax', type='pressure', pressure=7, resistance=100, capacitance=2e-4, distal_resistance=1000}",
    "boundary.inlet.flow_rate='1 - cos(2*pi*t)'",
];
const PERIODIC: &str =
    "boundary={walls={on=['ymin', 'ymax'], type='no-slip'}, ends={on=['xmin', 'xmax'], type='periodic', flow_rate=2}}";

fn pressure(summary: &Summary, name: &str) -> f64 {
    summary.boundaries[name].mean_pressure.unwrap()
}

#[test]
fn a_developed_inflow_follows_the_walls_around_it() {
    let half = "boundary.middle={on='ymin', type='symmetry'}";
    for (changes, drop) in [
        (&[][..], 12.0),
        (&["boundary.walls={on=['ymin', 'ymax'], type='slip', slip_length=1}"], 3.0),
        (&["boundary.walls.on='ymax'", half], 3.0),
    ] {
        let summary = solve("gap", changes);
        assert_near(&[pressure(&summary, "inlet"), summary.boundaries["outlet"].flux], &[drop, 2.0], 1e-9);
        assert_sound(&summary);
    }
    let summary = solve("gap", &[]);
    assert_near(&[summary.mean_velocity.unwrap()[0], summary.rms_velocity.unwrap()], &[1.0, 1.2f64.sqrt()], 1e-9);
}

#[test]
fn an_inflow_is_exact_on_any_cap_and_element() {
    let pipe = [
        "mesh={shape='pipe', radius=1, length=2, cells=[4, 4]}",
        "output=unset",
        "boundary.inlet.on='inlet'",
        "boundary.outlet.on='outlet'",
        "boundary.walls.on='wall'",
    ];
    for (element, profile) in
        ELEMENTS.into_iter().flat_map(|element| ["developed", "uniform"].map(|profile| (element, profile)))
    {
        let summary = solve("gap", &[&pipe[..], &[element, &format!("boundary.inlet.profile={profile}")]].concat());
        assert_near(&[-summary.boundaries["inlet"].flux, summary.boundaries["outlet"].flux], &[2.0; 2], 1e-7);
    }
    assert_near(&[pressure(&solve("gap", &pipe), "inlet")], &[32.0 / PI], 1e-2);
    let bent = ["boundary.inlet.on=['xmin', 'ymin']", "boundary.walls.on='ymax'"];
    assert_mentions(&complaint("gap", &bent), &["boundary.inlet", "not flat", "`velocity`"]);
}

#[test]
fn any_resistance_costs_few_iterations_on_each_device() {
    let driven = "boundary.inlet={on='xmin', type='pressure', pressure=10}";
    for (device, resistance) in DEVICES.into_iter().flat_map(|device| [4.0, 1e4].map(|resistance| (device, resistance)))
    {
        let plain = ["solver.method=gmres", "mesh.cells=[24, 8]"];
        let changes = [&plain[..], &[format!("boundary.outlet.resistance={resistance}").leak()]].concat();
        let (summary, without) = (solve_on(device, "gap", &changes), solve_on(device, "gap", &plain));
        assert_near(
            &[pressure(&summary, "outlet"), summary.boundaries["outlet"].force[0]],
            &[2.0 * resistance, 4.0 * resistance],
            1e-6,
        );
        assert!(
            summary.solver.iterations <= 3 * without.solver.iterations / 2,
            "{device} {resistance}: {}",
            summary.solver.iterations
        );
        assert_near(
            &[solve_on(device, "gap", &[&changes[..], &[driven]].concat()).boundaries["outlet"].flux],
            &[10.0 / (6.0 + resistance)],
            1e-6,
        );
        assert_sound(&summary);
    }
    // The pressure's level is then beyond single precision.
    let stiff = solve("gap", &["solver.method=gmres", "boundary.outlet.resistance=1e6"]);
    assert_near(&[pressure(&stiff, "inlet") - pressure(&stiff, "outlet")], &[12.0], 1e-6);
    let plug = solve("gap", &[driven, "boundary.walls.type=slip", "boundary.outlet.resistance=4"]);
    assert_near(&[plug.boundaries["outlet"].flux], &[2.5], 1e-7);
}

#[test]
fn a_windkessel_is_of_second_order_and_stable_for_any_step() {
    let (t, lag) = (0.6f64, 0.2 * TAU);
    let stored = 1000.0
        * (1.0 - (-t / 0.2).exp() - ((TAU * t).cos() + lag * (TAU * t).sin() - (-t / 0.2).exp()) / (1.0 + lag * lag));
    let outlet = |time: &str, rate: &str| pressure(&solve("gap", &[WINDKESSEL[0], rate, time]), "outlet");
    let errors = [0.01, 0.005].map(|step| {
        outlet(&format!("time={{step={step}, end=0.6}}"), WINDKESSEL[1])
            - 7.0
            - 100.0 * (1.0 - (TAU * t).cos())
            - stored
    });
    assert!((errors[0] / errors[1] - 4.0).abs() < 0.3 && errors[1].abs() < 1.0, "{errors:?}");
    assert_near(
        &[outlet("time={step=100, end=600}", "fluid.density=1"), outlet("fluid.density=1", "fluid.density=1")],
        &[2207.0; 2],
        1e-6,
    );
}

#[test]
fn a_periodic_flow_rate_finds_its_drop() {
    for (change, drop) in [
        ("fluid.density=1", 12.0),
        (INERTIA, 12.0),
        ("fluid.force=[5, 0]", -8.0),
        ("boundary.walls={on=['ymin', 'ymax'], type='tresca', threshold=1.5, slip_length=1}", 7.5),
    ] {
        for device in [DeviceKind::Cpu, DeviceKind::Gpu] {
            let ends = &solve_on(device, "gap", &[PERIODIC, change]).boundaries["ends"];
            assert_near(&[ends.flow_rate.unwrap(), ends.pressure_drop.unwrap()], &[2.0, drop], 1e-6);
        }
    }
    let folder = tempfile::tempdir().unwrap();
    json(&mut run(
        folder.path(),
        "gap",
        &[PERIODIC, "boundary.ends.flow_rate='2*min(t, 1)'", "time={step=0.25, end=4}"],
    ));
    assert_near(&column(folder.path(), "series.csv", "flux ends")[..5], &[0.5, 1.0, 1.5, 2.0, 2.0], 1e-6);
    assert_near(&column(folder.path(), "series.csv", "pressure_drop ends")[15..], &[12.0], 1e-4);
}

/// The last arrays of a `boundary.vtu`: `tawss` and `osi`.
fn averages(file: &std::path::Path) -> Vec<f64> {
    let bytes = std::fs::read(file).unwrap();
    let (text, data) =
        (String::from_utf8_lossy(&bytes), bytes.windows(7).position(|mark| mark == b"raw\">\n_").unwrap() + 7);
    let offset =
        |name: &str| data + text.split(name).nth(1).unwrap().split('"').nth(6).unwrap().parse::<usize>().unwrap();
    let array = |from: &str, to: &str| {
        bytes[offset(from) + 8..offset(to)].as_chunks().0.iter().map(|number| f64::from_ne_bytes(*number))
    };
    array("tawss", "osi").chain(array("osi", "\"Points")).collect()
}

#[test]
fn the_wall_shear_stress_is_averaged_over_a_cycle() {
    let (folder, lid) =
        (tempfile::tempdir().unwrap(), "boundary.lid={on='ymax', type='velocity', velocity=['2 + 4*sin(2*pi*t)', 0]}");
    let changes = [
        PERIODIC,
        "boundary.ends.flow_rate=unset",
        "boundary.walls.on='ymin'",
        lid,
        "fluid.density=1e-6",
        "time={step=0.01, end=1.5}",
        "output.average_from=0.5",
    ];
    json(&mut run(folder.path(), "gap", &changes));
    let (found, mean) = (averages(&folder.path().join("boundary.vtu")), 2.0 / PI * (3f64.sqrt() + 0.5f64.asin()));
    assert_near(&[found[0], found[found.len() / 2]], &[mean, (1.0 - 1.0 / mean) / 2.0], 1e-3);
    assert_eq!(text(folder.path(), "boundary.pvd").matches("boundary-frames/boundary-").count(), 50);
}

#[test]
fn windkessels_and_averages_are_in_the_checkpoint() {
    let changes = |end: &'static str| {
        [&WINDKESSEL[..], &["time.step=0.05", end, "output.average_from=0.1", "solver.tolerance=1e-11"]].concat()
    };
    let [whole, parts] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    json(&mut run(whole.path(), "gap", &changes("time.end=0.5")));
    #[cfg(feature = "mpi")]
    json(&mut crate::ranks::on_ranks(3, parts.path(), "run --out . --device cpu", "gap", &changes("time.end=0.2")));
    for end in ["time.end=0.35", "time.end=0.5", "time.end=0.5"] {
        json(run(parts.path(), "gap", &changes(end)).arg("--resume"));
    }
    let [found, wanted] = [&parts, &whole].map(|folder| column(folder.path(), "series.csv", "mean_pressure outlet"));
    assert_near(&found, &wanted, 1e-7);
    let [found, wanted] = [&parts, &whole].map(|folder| averages(&folder.path().join("boundary.vtu")));
    assert_near(&found, &wanted, 1e-6);
}

#[cfg(feature = "mpi")]
#[test]
fn inlets_and_outlets_agree_on_ranks() {
    crate::ranks::assert_agrees(3, "cpu", "artery", &["time.end=0.02", "output=unset"]);
    crate::ranks::assert_agrees(2, "gpu", "gap", &[WINDKESSEL[0]]);
    crate::ranks::assert_agrees(4, "cpu", "gap", &[PERIODIC]);
}
