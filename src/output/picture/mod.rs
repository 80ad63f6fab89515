//! `solution.png`: the flow on a plane, or in space between its walls.

mod camera;
mod canvas;
mod flat;
mod image;
mod page;
mod paths;
mod scale;
mod section;
mod spatial;
mod streamlines;
mod surfaces;

pub use canvas::Canvas;

use crate::algebra::{Point, threads};
use crate::case::{Framing, View};
use crate::error::{Result, listed, rounded, shortened};
use crate::mesh::{Location, bounds};
use crate::post::Results;
use crate::post::summary::Summary;
use flat::FlatView;
use page::Quantity;

/// Only the root gets it.
pub fn draw(results: Results, summary: &Summary, framing: &Framing) -> Result<Option<Canvas>> {
    let Results { case, equations, solved, .. } = results;
    let mut remarks = Vec::from_iter(results.stepping.map(|stepping| format!("t = {}", rounded(stepping.end))));
    let window = framing.window.or_else(|| {
        let (window, names) =
            around_small_bodies(results).filter(|_| case.output.view != View::Cut && framing.cut.is_none())?;
        remarks.push(format!("zoomed in on {}", listed(names)));
        Some(window)
    });
    remarks.extend(solved.report.continuation_failure.map(|_| "not the case's solution".into()));
    remarks.extend(results.accuracy_warning().map(|_| "the speed may be mostly error".into()));
    let (title, extras) = (shortened(&case.title.clone().unwrap_or_else(|| case.name())), extras(results));

    let flat = (framing.view != View::Spatial).then(|| FlatView::new(results, framing.cut, window, &extras));
    let is_open = framing.view == View::Auto && window.is_none();
    let page = match flat.filter(|flat| !(is_open && flat.shows_little(&equations.space().mesh))) {
        Some(flat) => flat.draw(case.output.cut.as_deref(), &extras),
        None => spatial::draw(results, summary, window, &extras)?,
    };
    Ok(page.map(|page| page.titled(&title, remarks)))
}

/// A window around the walls that would be a few pixels wide, and that no other boundary touches; and their names.
fn around_small_bodies(Results { case, equations, .. }: Results) -> Option<([Point; 2], Vec<String>)> {
    const SMALL: f64 = 1.0 / 30.0;
    let (mesh, mut corners, mut names) = (&equations.space().mesh, Vec::new(), Vec::new());
    let [from, to] = mesh.bounds();
    let mut tables = vec![0u8; mesh.vertex_count];
    let vertices = |facets: &[u32]| {
        let mut all = Vec::from_iter(facets.iter().flat_map(|&facet| mesh.facet_nodes(facet).take(mesh.dimension())));
        all.sort_unstable();
        all.dedup();
        all
    };
    let walls = Vec::from_iter(equations.boundaries.walls.iter().map(|wall| (&wall.name, vertices(&wall.facets))));
    walls
        .iter()
        .flat_map(|wall| &wall.1)
        .for_each(|&vertex| tables[vertex as usize] = tables[vertex as usize].saturating_add(1));
    for (name, vertices) in walls.iter().filter(|wall| case.boundary.contains_key(wall.0)) {
        let [low, high] = bounds(vertices.iter().map(|&vertex| &mesh.points[vertex as usize]));
        let [low, high] = [mesh.communicator.min(low), mesh.communicator.max(high)];
        let is_apart = mesh.communicator.all(vertices.iter().all(|&vertex| tables[vertex as usize] == 1));
        if is_apart && (0.0..SMALL * (to - from).max()).contains(&(high - low).max()) {
            corners.extend([low, high]);
            names.push(shortened(name));
        }
    }
    let [low, high] = bounds(&corners);
    let room = Point::repeat(2.0 * (high - low).max());
    (!names.is_empty() && (high - low).max() < 3.0 * SMALL * (to - from).max())
        .then(|| ([low - room, high + room], names))
}

/// The scalars, and then the viscosity if it varies.
fn extras(Results { equations, solved, .. }: Results<'_>) -> Vec<Quantity<'_>> {
    /// Above this ratio of its extremes, the viscosity's logarithm is shown.
    const WIDE: f64 = 30.0;
    let (space, terms, mut extras) = (equations.space(), &equations.terms, Vec::<Quantity>::new());
    for (equation, scalar) in equations.scalars.iter().zip(&solved.flow.scalars) {
        let at = Box::new(move |places: &[Location]| {
            threads::tabulate(places.len(), |k| space.scalar_at(&scalar.values, places[k]))
        });
        extras.push(Quantity { name: shortened(&equation.name), colours: colorous::TURBO, at });
    }
    let is_wide = terms.viscosity.contrast > WIDE;
    let viscosity = move |places: &[Location]| {
        // The formula has to be sound at the quadrature points alone.
        let means =
            |_| Vec::from_iter(places.iter().map(|place| terms.units.viscosity * terms.affine(place.cell).viscosity));
        let values = terms.viscosity.at(places).unwrap_or_else(means);
        if is_wide { values.into_iter().map(f64::log10).collect() } else { values }
    };
    let name = if is_wide { "log₁₀ of the viscosity" } else { "viscosity" }.into();
    extras.extend((terms.viscosity.contrast > 1.001).then(|| Quantity {
        name,
        colours: colorous::CIVIDIS,
        at: Box::new(viscosity),
    }));
    extras
}
