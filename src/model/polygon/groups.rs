//! Cheap ways to tell which polygons can meet.

use rustc_hash::FxHashMap;

use super::Polygon;

type Projection = fn(&Polygon) -> (i64, i64);

/// The inclusive extents of a polygon in `a`, in `b` and in `a + b`.
const PROJECTIONS: [Projection; 3] =
    [|p| (p.x, p.x + p.side()), |p| (p.y, p.y + p.side()), |p| (p.lowest_sum(), p.max_sum)];

/// Calls `visit` on groups of at least `min_size` polygons, such that no two groups touch.
pub(crate) fn for_each_group(
    polygons: &[Polygon],
    min_size: usize,
    mut visit: impl FnMut(&[usize]),
) {
    let mut indices: Vec<usize> =
        (0..polygons.len()).filter(|&i| !polygons[i].is_empty()).collect();
    split(polygons, &mut indices, 0, min_size, &mut visit);
}

/// Cuts at every gap in one projection, and then each part in the next.
fn split(
    polygons: &[Polygon],
    indices: &mut [usize],
    axis: usize,
    min_size: usize,
    visit: &mut impl FnMut(&[usize]),
) {
    if indices.len() < min_size {
        return;
    }
    let Some(project) = PROJECTIONS.get(axis) else {
        return visit(indices);
    };
    indices.sort_unstable_by_key(|&i| (project(&polygons[i]).0, i));
    let (mut first, mut reached) = (0, i64::MIN);
    for next in 0..indices.len() {
        let (start, end) = project(&polygons[indices[next]]);
        if start > reached {
            split(polygons, &mut indices[first..next], axis + 1, min_size, visit);
            first = next;
        }
        reached = reached.max(end);
    }
    split(polygons, &mut indices[first..], axis + 1, min_size, visit);
}

/// Square cells as wide as the widest polygon, each listing the polygons that may touch it.
pub(crate) struct Grid {
    width: i64,
    cells: FxHashMap<(i64, i64), Vec<usize>>,
}

impl Grid {
    pub fn new(polygons: &[Polygon], group: &[usize]) -> Self {
        let width = group.iter().map(|&i| polygons[i].side()).max().unwrap_or(0) + 1;
        let mut grid = Self { width, cells: FxHashMap::default() };
        for &i in group {
            for key in grid.keys(&polygons[i]) {
                grid.cells.entry(key).or_default().push(i);
            }
        }
        grid
    }

    /// The cells, the fullest first.
    pub fn cells(&self) -> Vec<&[usize]> {
        let mut cells: Vec<_> = self.cells.iter().collect();
        cells.sort_unstable_by_key(|&(key, cell)| (std::cmp::Reverse(cell.len()), *key));
        cells.into_iter().map(|(_, cell)| cell.as_slice()).collect()
    }

    /// The polygons that may touch a region, some of them several times.
    pub fn near(&self, region: &Polygon) -> impl Iterator<Item = usize> {
        self.keys(region).filter_map(|key| self.cells.get(&key)).flatten().copied()
    }

    fn keys(&self, polygon: &Polygon) -> impl Iterator<Item = (i64, i64)> + use<> {
        let span =
            |low: i64| low.div_euclid(self.width)..=(low + polygon.side()).div_euclid(self.width);
        let (columns, rows) = (span(polygon.x), span(polygon.y));
        columns.flat_map(move |column| rows.clone().map(move |row| (column, row)))
    }
}
