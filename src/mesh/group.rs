//! Facets, and their groups.

/// The side of a cell that lies opposite its vertex `side`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Facet {
    pub cell: u32,
    pub side: u8,
}

/// A named or numbered set of facets. Groups may overlap.
#[derive(Clone, Debug, Default)]
pub struct Group {
    pub name: Option<String>,
    pub number: Option<i64>,
    /// Indices into the mesh's facets.
    pub facets: Vec<u32>,
    /// The two sides of each of its facets inside the mesh.
    pub inner: Vec<[Facet; 2]>,
}

impl Group {
    pub fn named(name: &str) -> Self {
        Self { name: Some(name.into()), ..Self::default() }
    }

    /// With no facets yet.
    pub fn new(name: Option<String>, number: Option<i64>) -> Self {
        Self { name, number, ..Self::default() }
    }

    /// The name, else the number.
    pub fn label(&self) -> String {
        self.name.clone().or(self.number.map(|number| number.to_string())).unwrap_or_default()
    }
}
