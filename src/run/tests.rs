use super::Problem;
use super::gpu_work::time_step;
use crate::case::Case;
use crate::device::{Backend, Candidate, DeviceKind, Engine, Tuning};
use crate::error::Error;

use crate::testing::{DISK, gpu, relative_gap, solved};
use std::sync::Arc;

#[test]
fn a_whole_solve_passes_at_webgpu_defaults_and_with_split_buffers() {
    for operator in ["solver.operator=matrix-free", "solver.operator=assembled"] {
        let changes = ["mesh.cells=8", "solver.tolerance=1e-11", operator];
        let (_, wanted) = solved("ball", &changes, Backend::Cpu);
        // WebGPU has no f64.
        for (binding_limit, is_split) in [(128 << 20, false), (192 << 10, true)] {
            let gpu = gpu(|tuning| Tuning { binding_limit, for_hardware: is_split, f64: is_split, ..tuning });
            let (_, found) = solved("ball", &changes, gpu);
            assert!(relative_gap(&found.flow.nodes, &wanted.flow.nodes) < 1e-8);
            assert!(
                found.report.iterations.abs_diff(wanted.report.iterations) <= 3 && found.report.warnings.is_empty()
            );
        }
    }
}

#[test]
fn a_krylov_basis_that_memory_cuts_short_is_reported() {
    let changes = ["mesh.cells=[16, 16]", "solver.method=gmres", "fluid={equations='navier-stokes', viscosity=0.002}"];
    let (mut problem, roomy) = solved("cavity", &changes, Backend::Cpu);
    assert_eq!(roomy.report.warnings, [""; 0]);
    problem.settings.spare_bytes = 0;
    let tight = problem.solve(&Case::load("cavity", &changes).unwrap(), &Backend::Cpu.into()).unwrap();
    assert!(tight.report.warnings.concat().contains("little memory"));
}

#[test]
fn the_krylov_basis_takes_what_a_gpu_has() {
    let changes = ["mesh.cells=[10, 10]", "solver.method=gmres", "fluid={equations='navier-stokes', viscosity=0.003}"];
    let discrete = |tuning| Tuning { is_discrete: true, f64: false, ..tuning };
    let roomy = gpu(discrete);
    assert_eq!(solved("cavity", &changes, roomy.clone()).1.report.warnings, [""; 0]);
    // The basis leaves some of this free, and so falls short of the other's.
    let memory_limit = roomy.counters().peak_bytes;
    let (_, tight) = solved("cavity", &changes, gpu(|tuning| Tuning { memory_limit, ..discrete(tuning) }));
    assert!(tight.report.warnings.concat().contains("little memory"), "{:?}", tight.report.warnings);
}

#[test]
fn auto_takes_a_gpu_only_where_that_opens_fits_and_gains() {
    let discrete = |tuning| Tuning { is_discrete: true, f64: true, ..tuning };
    let limited = |memory_limit, binding_limit| Ok(gpu(|own| Tuning { memory_limit, binding_limit, ..discrete(own) }));
    let (large, roomy) = (["mesh.cells=14", "time={step=1, end=1}"], limited(usize::MAX, u64::MAX));
    let cases: [(&[&str], _, _, _); 7] = [
        (&large, roomy.clone(), DeviceKind::Gpu, ""),
        (&large[..1], roomy.clone(), DeviceKind::Cpu, "too small"),
        (&[DISK, &["mesh.cells=100", large[1], "solver.method=direct"]].concat(), roomy, DeviceKind::Cpu, "LU"),
        (&large, Err(Error::resource("it cannot be opened")), DeviceKind::Cpu, "cannot be opened; so `--device auto`"),
        (&large, limited(usize::MAX, 1 << 18), DeviceKind::Cpu, "can bind"),
        (&large, limited(20 << 20, u64::MAX), DeviceKind::Cpu, "which has less"),
        (&large, limited(42 << 20, u64::MAX), DeviceKind::Gpu, "the CPU computes the true residual"),
    ];
    for (changes, gpu, wanted, words) in cases {
        let engine = Engine { candidate: Some(Arc::new(Candidate(Some(gpu).into()))), ..Backend::Cpu.into() };
        let problem = Problem::new(&Case::load("ball", changes).unwrap(), &engine).unwrap();
        let said = problem.warnings.concat() + problem.device_reason.unwrap_or_default();
        assert_eq!(engine.on(problem.size.device).kind(), wanted, "{words}: {said}");
        assert!(said.contains(words) && said.is_empty() == words.is_empty(), "{words}: {said}");
    }
}

#[test]
fn small_plane_cases_get_sparse_lu_beside_a_gpu_too() {
    let candidate = Some(Arc::new(Candidate(Some(Ok(gpu(|tuning| tuning))).into())));
    let problem =
        Problem::new(&Case::load("ball", DISK).unwrap(), &Engine { candidate, ..Backend::Cpu.into() }).unwrap();
    assert_eq!((problem.settings.method, problem.size.device), (crate::solver::Method::Direct, DeviceKind::Cpu));
}

#[test]
#[cfg(target_os = "linux")]
fn no_vector_crosses_in_a_time_step_where_the_gpu_has_f64() {
    let resolved = ["mesh.cells=[48, 48]", "define.Re=10", "time={step=0.005, end=1}", "solver.tolerance=1e-4"];
    for changes in [
        &[][..],
        &["turbulence.model=vms"],
        &["boundary.lid={on='ymax', type='slip', slip_length=0.1, velocity=[1, 0]}"],
    ] {
        let (case, gpu) =
            (Case::load("cavity", &[&resolved, changes].concat()).unwrap(), gpu(|own| Tuning { f64: true, ..own }));
        let step = time_step(&case, &gpu.clone().into(), &gpu).unwrap();
        // A vector in f32 has 7 bytes for each unknown. The boundary's cells and the reactions come back, in f64.
        let bytes = [step.bytes_uploaded_per_unknown, step.bytes_read_back_per_unknown];
        assert!(bytes[0] < 0.5 && bytes[1] < 6.0, "{changes:?}: {bytes:?}");
    }
}

#[test]
fn the_flow_of_one_level_of_a_study_is_an_exact_start_for_the_next() {
    let slit = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/slit.toml");
    // Quadratic elements hold this flow. Its weight makes the solver's pressure differ from mesh to mesh.
    let common =
        ["mesh.map=['3 - x', 'y', '2*z']", "boundary.inlet.velocity=['y^2 - 1', 0, 0]", "fluid.force=[-1, 0, 0]"];
    for finer in ["mesh.cells=[10, 8, 6]", "mesh.refine=1"] {
        let [(coarse, start), (fine, wanted)] =
            [&common[..], &[&common[..], &[finer]].concat()].map(|own| solved(slit, own, Backend::Cpu));
        let start =
            start.flow.prolonged(&coarse.equations, &fine.equations).expect("the coarse mesh is in the hierarchy");
        assert!(relative_gap(&start.flow, &wanted.flow.scaled_nodes(&fine.equations)) < 1e-8, "{finer}");
    }
}
