//! The ways to impose slip and no slip: their orders, the paradox, and their refusals.

use crate::*;

/// The keys of each way to impose slip, and the order that Taylor–Hood elements reach with it on curved cells.
const SLIP: [(&str, f64); 7] = [
    ("method='strong'", 2.0),
    ("method='nitsche'", 2.0),
    ("method='multiplier'", 1.5),
    ("method='multiplier', multiplier='p1'", 2.0),
    ("method='multiplier', bubbles=true", 1.5),
    ("method='multiplier', multiplier='p1', bubbles=true", 2.0),
    ("method='penalty'", 2.0),
];

fn slip(keys: &str) -> String {
    format!("boundary.wall={{type='slip', flux=0, {keys}}}")
}

#[test]
fn every_slip_method_has_its_order_on_a_round_wall() {
    for (keys, curved) in SLIP {
        for (cells, wanted) in [("mesh.curved=true", curved), ("mesh.curved=false", 1.5), (ELEMENTS[1], 1.0)] {
            let found = order("round-wall", &[&slip(keys), cells, "solver.method=gmres"], ["24", "48"]);
            assert!(found > wanted - 0.1, "{keys}, {cells}: {found}");
        }
    }
}

#[test]
fn every_slip_method_has_its_order_and_bounded_iterations_in_the_ball() {
    for (keys, curved) in SLIP {
        for (element, wanted) in ELEMENTS.into_iter().zip([curved, 1.0]) {
            let [coarse, fine] =
                ["mesh.cells=8", "mesh.cells=16"].map(|cells| solve("ball", &[&slip(keys), element, cells]));
            let (found, iterations) = ((h1_error(&coarse) / h1_error(&fine)).log2(), fine.solver.iterations);
            assert!(found > wanted - 0.15 && fine.warnings.is_empty(), "{keys}, {element}: {found}");
            assert!(iterations <= 50 && iterations <= coarse.solver.iterations + 10, "{keys}, {element}: {iterations}");
        }
    }
}

#[test]
fn every_variant_has_its_order_in_the_square() {
    for (gamma, delta) in [1, -1].into_iter().flat_map(|gamma| [1, 0, -1].map(|delta| (gamma, delta))) {
        for keys in ["method='nitsche'", "method='multiplier', multiplier='p1'"] {
            let wall = format!("boundary.walls={{on='all', type='slip', gamma={gamma}, delta={delta}, {keys}}}");
            for (element, wanted) in ELEMENTS.into_iter().zip([2.0, 1.0]) {
                let found = order("square", &[&wall, element, "solver.method=gmres"], ["[10, 10]", "[20, 20]"]);
                assert!(found > wanted - 0.1, "{wall}, {element}: {found}");
            }
        }
    }
}

#[test]
fn the_square_has_the_errors_of_urquiza_garon_and_farinas() {
    for (changes, published) in [
        (&[ELEMENTS[1]][..], 1.55),
        (&[ELEMENTS[1], "define.swirl=1"], 0.486),
        (&["boundary.walls.multiplier=p1"], 6.84e-2),
        (&["boundary.walls.method=nitsche", "boundary.walls.alpha=250"], 7.02e-2),
    ] {
        assert_near(&[solve("square", changes).errors.unwrap().strain], &[published], 0.01);
    }
    let nitsche = [ELEMENTS[1], "boundary.walls.method=nitsche", "boundary.walls.alpha=250"];
    assert!(order("square", &nitsche, ["[20, 20]", "[40, 40]"]) > 0.95);
}

#[test]
fn facet_normals_lock_the_ring_with_a_warning_unless_the_multiplier_is_constant() {
    let strong = "boundary.outer={type='slip', flux=0, normal='facet'}";
    let linear = ["boundary.outer.method=multiplier", "boundary.outer.multiplier=p1"];
    for changes in [&[][..], &[ELEMENTS[1]], &linear, &[strong]] {
        let summary = solve("ring", &[changes, &["mesh.cells=[8, 56]"]].concat());
        assert_near(&[summary.errors.unwrap().strain], &[(128.0 * std::f64::consts::PI / 3.0).sqrt()], 0.015);
        assert_mentions(&summary.warnings.concat(), &["paradox", "smooth"]);
    }
    let free = solve("ring", &[linear[0], "mesh.cells=[8, 56]"]);
    assert!(free.errors.unwrap().strain < 0.04 && free.warnings.is_empty());
}

#[test]
fn a_stiff_penalty_locks_a_round_wall_with_a_warning() {
    let [usual, stiff] = ["method='penalty'", "method='penalty', epsilon=1e-8"]
        .map(|keys| solve("round-wall", &[&slip(keys), ELEMENTS[1]]));
    assert!(h1_error(&stiff) > 3.0 * h1_error(&usual) && usual.warnings.is_empty());
    assert_mentions(&stiff.warnings.concat(), &["lock", "epsilon"]);
}

#[test]
fn weak_no_slip_has_layton_s_orders_and_the_walls_force() {
    for method in ["boundary.walls.method=multiplier", "boundary.walls.method=penalty"] {
        for (element, wanted) in ELEMENTS.into_iter().zip([2.0, 1.0]) {
            let found = order("weak-channel", &[method, element, "solver.method=gmres"], ["[24, 8]", "[48, 16]"]);
            assert!(found > wanted - 0.1, "{method}, {element}: {found}");
            let force = solve("weak-channel", &[method, element]).boundaries["walls"].force[0];
            assert_near(&[force], &[8.0 * std::f64::consts::PI], 1e-4);
        }
    }
    let [soft, stiff] = ["boundary.walls.epsilon=0.02", "boundary.walls.epsilon=0.01"].map(|epsilon| {
        h1_error(&solve("weak-channel", &["boundary.walls.method=penalty", epsilon, "mesh.cells=[192, 64]"]))
    });
    assert_near(&[soft / stiff], &[2.0], 0.05);
}

#[test]
fn the_devices_and_solvers_agree_on_every_method() {
    let no_slip =
        ["multiplier", "penalty"].map(|method| format!("boundary.wall={{type='no-slip', method='{method}'}}"));
    let tresca = "boundary.wall={type='tresca', threshold=3}".to_string();
    for wall in [1, 2, 4, 6].map(|k| slip(SLIP[k].0)).into_iter().chain(no_slip).chain([tresca]) {
        for (element, solver) in ELEMENTS.into_iter().zip(["solver.method=gmres", "solver.method=minres"]) {
            let changes = [&wall, element, solver, "mesh.cells=4", "solver.tolerance=1e-10"];
            let [wanted, cpu, gpu] = DEVICES.map(|device| solve_on(device, "ball", &changes).probes.remove(0).velocity);
            assert_near(&[cpu, gpu].concat(), &wanted.repeat(2), 1e-7);
        }
    }
}

#[test]
fn a_mistaken_wall_is_refused_with_the_remedy() {
    for (keys, words) in [
        ("slip_length=-1", &["slip_length", "-1", "zero or positive"][..]),
        ("alpha=4", &["`strong`", "has no `alpha`", "remove it"]),
        ("method='nitsche', epsilon=1", &["`nitsche`", "has no `epsilon`"]),
        ("method='multiplier', bubbles=true, alpha=1", &["with bubbles", "has no `alpha`"]),
        ("method='nitsche', gamma=2", &["gamma", "1 or -1"]),
        ("method='penalty', epsilon=0", &["epsilon", "positive"]),
    ] {
        assert_mentions(&complaint("round-wall", &[&slip(keys)]), words);
    }
    let skew = [&slip("method='nitsche', delta=-1"), "solver.method=minres"];
    assert_mentions(&complaint("round-wall", &skew), &["MINRES", "`gmres`", "delta = 1"]);
    assert_mentions(&complaint("weak-channel", &["boundary.walls.method=nitsche"]), &["`multiplier`"]);
}

#[test]
fn an_unstable_variant_fails_or_warns() {
    let unstable = ["boundary.outer.gamma=1", "boundary.outer.alpha=1e3", ELEMENTS[1], "mesh.cells=[16, 112]"];
    assert_mentions(&solve("ring", &unstable).warnings.concat(), &["stable", "may be wrong"]);
    let iterative = [&unstable[..], &["solver.method=gmres", "solver.max_iterations=100"]].concat();
    assert_eq!(try_on(DeviceKind::Cpu, "ring", &iterative).unwrap_err().kind(), slipflow::ErrorKind::NotConverged);
}
