//! What the Python package needs beyond the public interface, of which this is no part.

use crate::algebra::threads;
use crate::case::{Case, Closure, Scope, SharedLists, Value};
use crate::device::DeviceKind;
use crate::error::{Error, Result, choices, quoted};
use crate::expression::{Function, Sampled};
use crate::run::{Options, Session, Solution};
use std::sync::Arc;

pub use crate::algebra::Point;
pub use crate::expression::VectorisedFunction;
pub use crate::mesh::{ElementBlock, GroupLabel, MeshLists};

/// From the tables of a case file, with changes.
pub fn case_of(settings: toml::Table, changes: &[&str]) -> Result<Case> {
    Case::of_settings(settings, changes)
}

pub fn device_named(name: &str) -> Result<DeviceKind> {
    let all = [DeviceKind::Auto, DeviceKind::Cpu, DeviceKind::Gpu, DeviceKind::Reference];
    let unknown = || {
        Error::input(format!("{} is no device", quoted(name)))
            .at_key("device")
            .help(choices(name, &all.map(|own| own.to_string())))
    };
    all.into_iter().find(|own| own.to_string().eq_ignore_ascii_case(name)).ok_or_else(unknown)
}

pub fn schema() -> String {
    crate::case::schema().to_string()
}

/// In the place of `mesh.file`.
pub fn set_mesh(case: &mut Case, lists: Arc<MeshLists>) {
    (case.mesh.file, case.mesh.lists) = (None, Some(SharedLists(lists)));
}

/// The lists' own mistakes.
pub fn check_mesh(lists: &MeshLists) -> Result<()> {
    lists.check().map_err(|error| error.at_key("mesh"))
}

pub fn vectorised_field(function: VectorisedFunction, component: usize, uses_time: bool) -> Value {
    Value::Closure(Closure { function: Function::Vectorised(function, component), uses_time })
}

/// One that keeps no memory between runs.
pub fn session_without_cache(options: &Options) -> Result<Session> {
    Session::without_cache(options)
}

pub fn message_of(error: &Error) -> String {
    error.clone().without_option().to_string()
}

/// The bytes of `solution.png`.
#[cfg(feature = "pictures")]
pub fn picture(solution: &Solution) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let picture = solution.files().picture(solution.summary())?;
    picture.iter().try_for_each(|picture| picture.encode(&mut bytes)).expect("a vector takes any bytes");
    Ok(bytes)
}

/// The velocity, the pressure and the scalars at one point after another. Outside the fluid they are NaN.
pub fn sample(solution: &Solution, points: &[Point]) -> Vec<f64> {
    let width = 4 + solution.case().scalar.len();
    let (mut values, places) = (vec![f64::NAN; width * points.len()], solution.locate_all(points));
    threads::update_chunks(&mut values, width, |k, own| {
        own.iter_mut()
            .zip(places[k].into_iter().flat_map(|place| solution.values_at(place)))
            .for_each(|(own, value)| *own = value);
    });
    values
}

/// For each point of the case's lists, its place in [`Solution::fields`], or −1.
pub fn point_places(solution: &Solution, lists: &MeshLists) -> Result<Vec<i64>> {
    /// Of a barycentric coordinate. A curved wall may have moved the point.
    const NEAR: f64 = 0.15;
    let (space, mut points) = (solution.space(), lists.points.clone());
    points.iter_mut().filter(|_| lists.dimension == 2).for_each(|point| point.z = 0.0);
    let node_at = |place: crate::mesh::Location| {
        let is_near = |&local: &usize| {
            let ends = space.simplex().node_ends(local);
            (0..4).all(|v| (place.at[v] - (f64::from(ends[0] == v) + f64::from(ends[1] == v)) / 2.0).abs() < NEAR)
        };
        (0..space.width()).find(is_near).map(|local| i64::from(space.mesh.cell(place.cell)[local]))
    };
    let places = solution.locate_all(&moved(solution, &points)?);
    Ok(places.into_iter().map(|place| place.and_then(node_at).unwrap_or(-1)).collect())
}

/// For each cell of [`Solution::fields`], the cell of the case's lists that it lies in, or −1.
pub fn parent_cells(solution: &Solution, lists: &MeshLists) -> Result<Vec<i64>> {
    let (mesh, numbers) = (&solution.space().mesh, lists.cell_numbers()?);
    let numbers = numbers.moved(moved(solution, numbers.points())?);
    let in_run = |cells: std::ops::Range<usize>| {
        // Of the straight cells, as the array's are.
        let corners =
            |cell: usize| mesh.cell(cell)[..mesh.simplex.vertices()].iter().map(|&node| mesh.points[node as usize]);
        let centres = Vec::from_iter(cells.map(|cell| corners(cell).sum::<Point>() / mesh.simplex.vertices() as f64));
        let ([x, y, z], mut found) =
            ([0, 1, 2].map(|axis| Vec::from_iter(centres.iter().map(|own| own[axis]))), vec![0.0; centres.len()]);
        numbers.evaluate(0, [&x, &y, &z, &[]], &mut found);
        Vec::from_iter(found.into_iter().map(|number| if number.is_nan() { -1 } else { number as i64 }))
    };
    Ok(threads::map(threads::runs(mesh.cell_count(), 1024), in_run).concat())
}

fn moved(solution: &Solution, points: &[Point]) -> Result<Vec<Point>> {
    let mut scope = Scope::new(solution.case())?;
    scope.dimension = solution.space().mesh.dimension();
    scope.moved(solution.case(), points)
}
