//! The parsers' own source files, without the solvers and wgpu, so that a fuzzer builds them quickly.
#![expect(unused, reason = "the rest of slipflow is left out")]

#[path = "../src/algebra/mod.rs"]
mod algebra;
#[path = "../src/case/mod.rs"]
mod case;
#[path = "../src/error.rs"]
mod error;
#[path = "../src/expression/mod.rs"]
mod expression;
#[path = "../src/mesh/mod.rs"]
mod mesh;
#[path = "../src/parallel/mod.rs"]
mod parallel;

use algebra::Point;
use error::{Error, Result};

/// On the caller's thread alone, which keeps the coverage repeatable.
fn alone(work: impl FnOnce() -> Result<()>) {
    static POOL: std::sync::Once = std::sync::Once::new();
    POOL.call_once(|| rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap());
    if let Err(error) = work() {
        assert!(!error.to_string().is_empty());
    }
}

pub fn mesh(bytes: &[u8]) {
    alone(|| mesh::read("fuzz", bytes)?.mesh.finish().map(|mut mesh| _ = (mesh.untangle(|_| Vec::new()), mesh.pieces())));
}

/// The files of a `polyMesh` folder, each from its header on.
pub fn poly_mesh(bytes: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    let starts = Vec::from_iter(memchr::memmem::find_iter(bytes, b"FoamFile").chain([bytes.len()]));
    for (name, ends) in ["boundary", "cellZones", "faces", "neighbour", "owner", "points"].into_iter().zip(starts.windows(2)) {
        std::fs::write(folder.path().join(name), &bytes[ends[0]..ends[1]]).unwrap();
    }
    alone(|| mesh::read_file(folder.path(), None)?.mesh.finish().map(drop));
}

/// A table or a `.npy` grid.
pub fn data(bytes: &[u8]) {
    use expression::Sampled;
    alone(|| {
        let grid = match bytes.starts_with(case::grids::NPY) {
            true => case::grids::of_npy("fuzz", bytes, [&[0.0; 2], &[1.0; 2]])?,
            false => case::grids::of_table("fuzz", case::table::rows(&String::from_utf8_lossy(bytes), None)?)?,
        };
        grid.evaluate(0, [&[0.5]; 4], &mut [0.0]);
        Ok(())
    });
}

pub fn expression(text: &str) {
    alone(|| {
        let mut formulas = expression::Formulas::default();
        let formula = formulas.parse(text, &mut Default::default())?;
        let slope = formulas.derivative(formula, 0);
        expression::Field::new("fuzz", 3, &formulas, &[formula, slope]).values(&[Point::new(0.5, -1.0, 2.0)]).map(drop)
    });
}

pub fn profiles(text: &str) {
    alone(|| case::profiles::parse(text).map(drop));
}

/// A case's text; after a NUL, one `--set` option. Small shapes are built too.
pub fn case(text: &str) {
    alone(|| {
        let (text, changes) = text.split_once('\0').map_or((text, vec![]), |(text, change)| (text, vec![change]));
        let case = case::Case::parse(text, &changes)?;
        let build = || {
            let mut scope = case::Scope::new(&case)?;
            case::FluidFields::new(&case, &mut scope, &mut Vec::new())?;
            if case.mesh.file.is_none() {
                let plan = case::MeshPlan::new(&case, &mut scope, &Default::default())?;
                if plan.unknowns(case.method.element) < 2000.0 {
                    let triangulation = plan.triangulation(&case, &mut scope, &mut Vec::new())?;
                    let domain = triangulation.finish(&case, &mut scope, &mut Vec::new())?;
                    case::Framing::of(&case, &mut scope, &domain.mesh, &mut Vec::new())?;
                }
            }
            Ok(())
        };
        build().map_err(|error| case.locate(error))
    });
}
