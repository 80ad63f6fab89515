//! Transported scalars, and steps that adapt.

use crate::commands::json;
use crate::records::{column, run};
use crate::*;

fn errors(summary: &Summary) -> [f64; 3] {
    [
        summary.errors.as_ref().unwrap().velocity_l2,
        summary.scalars["T"].error_l2.unwrap(),
        summary.scalars["c"].error_l2.unwrap(),
    ]
}

#[test]
fn a_flow_in_which_all_is_coupled_has_its_orders_on_every_device() {
    let [coarse, fine] = ["mesh.cells=8", "mesh.cells=16"].map(|cells| errors(&solve("coupled", &[cells])));
    let orders = [0, 1, 2].map(|k| (coarse[k] / fine[k]).log2());
    assert!(orders[0] > 2.7 && orders[1] > 2.7 && orders[2] > 1.9, "{orders:?}");
    for device in DEVICES {
        assert_near(&errors(&solve_on(device, "coupled", &["solver.method=gmres"])), &coarse, 1e-3);
    }
}

#[test]
fn steps_of_changing_length_keep_the_cfl_number_and_the_second_order() {
    let [coarse, fine] = [2.0, 1.0].map(|cfl| {
        let time = format!("time={{step={}, end=1, cfl={cfl}}}", cfl / 20.0);
        let summary = solve("coupled", &["mesh.cells=16", "define.pulse='1 + sin(5*t)/2'", &time]);
        assert!((0.9 * cfl..1.2 * cfl).contains(&summary.time.as_ref().unwrap().cfl), "{:?}", summary.time);
        errors(&summary)
    });
    assert!(coarse[1] / fine[1] > 3.0, "{coarse:?}, {fine:?}");
}

#[test]
fn blankenbach_s_convection_is_reached_at_once_and_in_time() {
    for changes in [&[][..], &["fluid.density=0", "time={step=0.01, end=0.5, cfl=2}"]] {
        let summary = solve("convection", changes);
        assert_near(&[summary.scalars["T"].flux["top"]], &[4.884409], 1e-3);
        assert_near(&[summary.rms_velocity.unwrap()], &[42.864947], 1e-3);
        assert_sound(&summary);
    }
}

#[test]
fn plumes_that_creep_round_a_shell_count_as_steady() {
    // So coarse a mesh is 3 % below the mean of Euen et al. (2023).
    let summary = solve("shell-convection", &["mesh.cells=[3, 7]"]);
    assert_near(&[summary.scalars["T"].mean], &[0.21559], 0.04);
}

#[test]
fn each_kind_of_condition_gives_its_conduction_and_the_fluxes_balance() {
    // With a source of 2, T = 3 + y − y² between these two.
    let scalar = "scalar.T={diffusivity=1, source=2, boundary={bottom={flux=1}, top={transfer=0.5, ambient=1}}}";
    let summary = solve("convection", &["fluid.force=[0, 0]", scalar, "output.probes=[[0.3, 0.5]]"]);
    let found = &summary.scalars["T"];
    let figures = [
        summary.probes[0].scalars["T"],
        found.min,
        found.mean,
        found.flux["top"],
        found.flux["bottom"],
        found.flux["sides"],
    ];
    assert_near(&figures, &[3.25, 3.0, 3.0 + 1.0 / 6.0, 1.0, 1.0, 0.0], 1e-7);
}

#[test]
fn a_mode_decays_at_its_rate_in_steps_too_short_for_diffusion_to_pass_a_cell() {
    let changes = [
        "fluid.force=[0, 0]",
        "fluid.density=0",
        "scalar.T.initial='1 - y + cos(pi*x)*sin(pi*y)'",
        "time={step=2e-5, end=4e-4}",
        "output.probes=[[0, 0.5]]",
    ];
    let wanted = 0.5 + (-2.0 * std::f64::consts::PI.powi(2) * 4e-4).exp();
    for device in DEVICES {
        assert_near(&[solve_on(device, "convection", &changes).probes[0].scalars["T"]], &[wanted], 2e-4);
    }
}

#[test]
fn a_scalar_is_built_and_read_in_code() {
    let heat = slipflow::case::Scalar::new(1).with_value("top", 2).with_value("bottom", 5);
    let case = Case::load(case_path("convection"), &["fluid.force=[0, 0]"]).unwrap().with_scalar("T", heat);
    let solution = slipflow::solve(&case, &Options::on(DeviceKind::Cpu)).unwrap();
    let fields = solution.fields();
    assert_near(&fields.scalars["T"], &Vec::from_iter(fields.points.iter().map(|point| 5.0 - 3.0 * point[1])), 1e-6);
    assert_near(&[solution.scalar_at("T", [0.3, 0.25, 0.0]).unwrap()], &[4.25], 1e-6);
}

#[test]
fn a_dye_that_hardly_diffuses_stays_bounded_and_is_conserved() {
    let summary = solve(
        "slit",
        &["mesh.cells=[8, 12, 2]", "scalar.dye={diffusivity=1e-8, boundary.inlet.value='(1 + tanh(5*y))/2'}"],
    );
    let dye = &summary.scalars["dye"];
    assert!(dye.min > -0.02 && dye.max < 1.02 && dye.flux.values().sum::<f64>().abs() < 1e-6, "{dye:?}");
    assert_near(&[dye.flux["outlet"]], &[2.0 / 3.0], 1e-3);
}

#[test]
fn scalars_and_the_steps_go_on_from_a_checkpoint() {
    let changes = [
        "fluid.density=0",
        "time={step=0.01, end=0.08, cfl=1}",
        "output.probes=[[0.2, 0.7]]",
        "output.checkpoint_every=4",
    ];
    let folder = tempfile::tempdir().unwrap();
    let (wanted, times) =
        (json(&mut run(folder.path(), "convection", &changes)), column(folder.path(), "series.csv", "time"));
    let newest = crate::records::names_in(&folder.path().join("checkpoints")).pop().unwrap();
    std::fs::remove_file(folder.path().join("checkpoints").join(newest)).unwrap();
    let found = json(run(folder.path(), "convection", &changes).arg("--resume"));
    let probe = |summary: &serde_json::Value| summary["probes"][0]["scalars"]["T"].as_f64().unwrap();
    assert_near(&[probe(&found)], &[probe(&wanted)], 1e-6);
    assert_near(&column(folder.path(), "series.csv", "time"), &times, 1e-6);
    assert_eq!(column(folder.path(), "series.csv", "scalar_T (0.2 0.7)").last(), Some(&probe(&found)));
}

#[test]
fn a_scalar_that_nothing_fixes_or_whose_name_is_taken_is_refused() {
    for (change, words) in [
        ("scalar.T.boundary={}", &["scalar.T", "nothing fixes"][..]),
        ("scalar.Ra={diffusivity=1}", &["scalar.Ra"]),
        ("scalar.x={diffusivity=1}", &["scalar.x"]),
        ("scalar.T.boundary.tpo={value=0}", &["did you mean `top`"]),
        ("scalar.T.boundary.top={value=0, flux=1}", &["scalar.T.boundary.top", "three conditions"]),
        ("scalar.T.diffusivity=0", &["scalar.T.diffusivity", "positive"]),
    ] {
        assert_mentions(&complaint("convection", &[change]), words);
    }
}
