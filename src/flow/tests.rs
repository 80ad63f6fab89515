use super::Engine;
use crate::device::{Gpu, Tuning};
use crate::testing::{problem, relative_gap};

#[test]
fn a_whole_solve_passes_at_webgpu_defaults_and_with_split_buffers() {
    for operator in ["solver.operator=matrix-free", "solver.operator=assembled"] {
        let problem = problem("channel", &["solver.tolerance=1e-11", operator]);
        let wanted = problem.solve(&Engine::Cpu).unwrap();
        for binding_limit in [128 << 20, 512 << 10] {
            let tuning = Tuning { binding_limit, timestamps: false, ..Tuning::new(binding_limit < 1 << 20) };
            let found = problem.solve(&Engine::Gpu(Box::new(Gpu::open_with(None, |_| tuning).unwrap()))).unwrap();
            assert!(relative_gap(&found.nodes, &wanted.nodes) < 1e-8);
            assert!(found.iterations.abs_diff(wanted.iterations) <= 3 && found.warnings.is_empty());
        }
    }
}

#[test]
fn a_krylov_basis_that_memory_cuts_short_is_reported() {
    let changes = ["mesh.cells=[16, 16]", "solver.method=gmres", "fluid={equations='navier-stokes', viscosity=0.01}"];
    let mut problem = problem("cavity", &changes);
    assert_eq!(problem.solve(&Engine::Cpu).unwrap().warnings, [""; 0]);
    problem.settings.spare_bytes = 0;
    assert!(problem.solve(&Engine::Cpu).unwrap().warnings.concat().contains("little memory"));
}
