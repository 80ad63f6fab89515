//! A mesh that a program hands over as lists of numbers.

use super::assembly::MeshFile;
use super::elements::{Array, CENTRES, Elements};
use super::layout::{Convention, Kind, Layout};
use crate::algebra::{NONE, Point};
use crate::error::{Error, Result, quoted};
use crate::mesh::MeshArray;
use rustc_hash::FxHashMap;

/// The points, the cells and the groups of a mesh.
pub struct MeshLists {
    /// 2 or 3.
    pub dimension: usize,
    /// In 2D, all have one z.
    pub points: Vec<Point>,
    /// They count on from one block to the next.
    pub cells: Vec<ElementBlock>,
    /// The facets of each group.
    pub boundaries: Vec<(GroupLabel, Vec<ElementBlock>)>,
    /// The cells of each group.
    pub regions: Vec<(GroupLabel, Vec<i64>)>,
    /// Whether the nodes of an element of second order are in Gmsh's order, and not in VTK's.
    pub has_gmsh_order: bool,
}

/// A name, a number, or both.
pub type GroupLabel = (Option<String>, Option<i32>);

/// Elements of one kind.
pub struct ElementBlock {
    /// The nodes of one element.
    pub width: usize,
    /// Of one element after another, counted from zero.
    pub nodes: Vec<i64>,
}

impl MeshLists {
    pub(crate) fn read(&self) -> Result<MeshFile> {
        self.elements(Elements::default())?.into_mesh()
    }

    /// Also refuses a facet that is no side of a cell, which a file's reader passes over.
    pub(crate) fn check(&self) -> Result<()> {
        let mesh = self.read()?.mesh;
        let key = |corners: &mut dyn Iterator<Item = u32>| {
            let mut key = [NONE; 3];
            key.iter_mut().zip(corners).for_each(|(own, corner)| *own = corner);
            key.sort_unstable();
            key
        };
        let mut stray =
            FxHashMap::from_iter(mesh.tagged.iter().map(|(own, group)| (key(&mut own.iter().copied()), *group)));
        let mut is_tagged = vec![false; mesh.points.len()];
        stray.keys().flatten().filter(|&&point| point != NONE).for_each(|&point| is_tagged[point as usize] = true);
        for cell in mesh
            .cells
            .chunks(mesh.simplex.vertices())
            .filter(|cell| cell.iter().any(|&point| is_tagged[point as usize]))
        {
            cell.iter().for_each(|far| _ = stray.remove(&key(&mut cell.iter().copied().filter(|point| point != far))));
        }
        let Some((points, group)) = stray.into_iter().min() else { return Ok(()) };
        let (points, name) = (&points[..self.dimension], quoted(&mesh.groups[group].label()));
        Err(Error::input(format!("the facet {points:?} of {name} is no side of any cell"))
            .help("number the facets' points as the cells' are"))
    }

    /// Each cell's number, as a function of the position.
    pub(crate) fn cell_numbers(&self) -> Result<MeshArray> {
        let mut elements = self.elements(Elements::wanting(Some("cell")))?;
        let values = (0..elements.count).map(|number| number as f64).collect();
        elements.array = Some(Array { values, components: 1, is_on_cells: true });
        elements.into_array(None)
    }

    fn elements(&self, mut elements: Elements) -> Result<Elements> {
        if let Some(point) = self.points.iter().position(|point| !point.iter().all(|x| x.is_finite())) {
            return Err(Error::input(format!("point {point} is not finite")).help("give each point its coordinates"));
        }
        elements.points.clone_from(&self.points);
        let count = self.cells.iter().map(|block| block.nodes.len() / block.width.max(1)).sum();
        if count == 0 {
            return Err(Error::input("there are no cells").help("give a row of points for each cell"));
        }
        let mut groups = vec![Vec::new(); count];
        for (label, cells) in &self.regions {
            let (number, name) = add_group(&mut elements, self.dimension, label);
            for cell in cells {
                let own = &mut groups[index(*cell, count, &format!("the region {name}"), "cell")?];
                own.extend((own.last() != Some(&number)).then_some(number));
            }
        }
        let mut groups = groups.iter().map(Vec::as_slice);
        self.cells
            .iter()
            .try_for_each(|block| self.add(&mut elements, block, self.dimension, "a cell", &mut groups))?;
        for (label, blocks) in &self.boundaries {
            let (number, name) = add_group(&mut elements, self.dimension - 1, label);
            let (owner, groups) = (format!("a facet of {name}"), &mut std::iter::repeat(std::slice::from_ref(&number)));
            blocks.iter().try_for_each(|block| self.add(&mut elements, block, self.dimension - 1, &owner, groups))?;
        }
        Ok(elements)
    }

    fn add<'a>(
        &self,
        elements: &mut Elements,
        ElementBlock { width, nodes }: &ElementBlock,
        dimension: usize,
        owner: &str,
        groups: &mut impl Iterator<Item = &'a [i64]>,
    ) -> Result<()> {
        let (kinds, widths): (&[Kind], _) = match dimension {
            1 => (&[Kind::Line], "2 points, or 3 at second order"),
            2 => (&[Kind::Triangle, Kind::Quadrilateral], "3 or 4 points, or 6, 8 or 9 at second order"),
            _ => (
                &[Kind::Hexahedron, Kind::Prism, Kind::Pyramid, Kind::Tetrahedron],
                "4, 5, 6 or 8 points, or 10, 13, 15, 20 or 27 at second order",
            ),
        };
        let convention = if self.has_gmsh_order { Convention::Gmsh } else { Convention::Vtk };
        let Some(layout) = kinds.iter().find_map(|&kind| Layout::new(kind, convention, *width)) else {
            let error = Error::input(format!("{owner} has {width} points, in a {}D mesh", self.dimension));
            return Err(error.help(format!("give a row for each, of {widths}")));
        };
        let (count, mut points) = (self.points.len().min(CENTRES as usize), vec![0; *width]);
        for (element, groups) in nodes.chunks_exact(*width).zip(groups) {
            for (point, &given) in points.iter_mut().zip(element) {
                *point = index(given, count, owner, "point")? as u32;
            }
            elements.push(&layout, &points, groups);
        }
        Ok(())
    }
}

/// Returns its number among the elements, and its name in messages.
fn add_group(elements: &mut Elements, dimension: usize, (name, number): &GroupLabel) -> (i64, String) {
    let number = number.map_or_else(|| elements.group_named(name.as_deref().unwrap_or_default()), i64::from);
    elements.names.extend(name.clone().map(|name| ((dimension, number), name)));
    (number, quoted(&name.clone().unwrap_or(number.to_string())))
}

fn index(given: i64, count: usize, owner: &str, item: &str) -> Result<usize> {
    usize::try_from(given).ok().filter(|&index| index < count).ok_or_else(|| {
        Error::input(format!("{owner} has the {item} {given}, and there are {count}"))
            .help(format!("count the {item}s from 0"))
    })
}
