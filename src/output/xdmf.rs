//! The XDMF files that tell ParaView where the fields lie.
//!
//! On a uniform grid, a 3D mesh one point thick, with data at the points, is the one layout that all of ParaView's
//! XDMF readers get right. VisIt wants the origin in the other order; `docs/output.md` says how.

use std::io::{self, Write};
use std::path::Path;

use super::{Layout, disk};
use crate::Result;

/// An `f32` array of the shape [`Layout::field_shape`], or with a row for each node.
pub(crate) struct FieldName {
    /// What ParaView calls it.
    pub name: String,
    /// Its path in the HDF5 file.
    pub dataset: String,
    /// 1 or 3.
    pub components: usize,
}

/// A time, and the HDF5 file beside the XDMF file that holds its fields.
pub(crate) struct Frame {
    pub time: f64,
    pub file: String,
    /// On an adaptive grid, the nodes of its mesh and the parts between them.
    pub mesh: Option<[usize; 2]>,
}

/// Replaces `path` in one step. One rank calls this.
pub(crate) fn write(path: &Path, layout: &Layout, fields: &[FieldName], frames: &[Frame]) -> Result<()> {
    disk::replace(path, |out| {
        writeln!(out, "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<Xdmf Version=\"3.0\">\n<Domain>")?;
        writeln!(out, r#"<Grid Name="solution" GridType="Collection" CollectionType="Temporal">"#)?;
        for frame in frames {
            write_frame(out, layout, fields, frame)?;
        }
        writeln!(out, "</Grid>\n</Domain>\n</Xdmf>")
    })
}

fn write_lattice(out: &mut impl Write, layout: &Layout, shape: &str) -> io::Result<()> {
    let [dx, dy] = [0, 1].map(|axis| layout.grid.spacing(axis) / layout.points[axis] as f64);
    let x = layout.grid.lower[0] + 0.5 * dx;
    let (y, dy) = if layout.grid.dimensions == 2 { (layout.grid.lower[1] + 0.5 * dy, dy) } else { (0.0, dx) };
    writeln!(out, r#"  <Topology TopologyType="3DCoRectMesh" Dimensions="{shape}"/>"#)?;
    writeln!(out, r#"  <Geometry GeometryType="ORIGIN_DXDYDZ">"#)?;
    for [z, y, x] in [[0.0, y, x], [dx, dy, dx]] {
        let kind = r#"NumberType="Float" Precision="8" Format="XML""#;
        writeln!(out, r#"    <DataItem Dimensions="3" {kind}>{z:?} {y:?} {x:?}</DataItem>"#)?;
    }
    writeln!(out, "  </Geometry>")
}

fn write_mesh(
    out: &mut impl Write,
    dimensions: usize,
    [nodes, parts]: [usize; 2],
    file: &str,
) -> io::Result<()> {
    let (shape, corners, kind) =
        (["Polyline", "Quadrilateral"][dimensions - 1], 2 * dimensions, r#"Precision="8" Format="HDF""#);
    writeln!(
        out,
        r#"  <Topology TopologyType="{shape}" NumberOfElements="{parts}" NodesPerElement="{corners}">"#
    )?;
    writeln!(
        out,
        r#"    <DataItem Dimensions="{parts} {corners}" NumberType="Int" {kind}>{file}:/mesh/parts</DataItem>"#
    )?;
    writeln!(out, "  </Topology>\n  <Geometry GeometryType=\"XY\">")?;
    writeln!(
        out,
        r#"    <DataItem Dimensions="{nodes} 2" NumberType="Float" {kind}>{file}:/mesh/nodes</DataItem>"#
    )?;
    writeln!(out, "  </Geometry>")
}

fn write_frame(out: &mut impl Write, layout: &Layout, fields: &[FieldName], frame: &Frame) -> io::Result<()> {
    let shape = |components: usize| {
        let listed = |[nodes, _]: [usize; 2]| {
            [nodes].into_iter().chain((components > 1).then_some(components)).collect()
        };
        let shape = frame.mesh.map_or_else(|| layout.field_shape(components), listed);
        shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" ")
    };
    let file = frame.file.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    writeln!(out, "<Grid Name=\"solution\" GridType=\"Uniform\">\n  <Time Value=\"{:?}\"/>", frame.time)?;
    match frame.mesh {
        Some(size) => write_mesh(out, layout.grid.dimensions, size, &file)?,
        None => write_lattice(out, layout, &shape(1))?,
    }
    for FieldName { name, dataset, components } in fields {
        let (shape, kind) = (shape(*components), if *components == 1 { "Scalar" } else { "Vector" });
        writeln!(out, r#"  <Attribute Name="{name}" AttributeType="{kind}" Center="Node">"#)?;
        let kind = r#"NumberType="Float" Precision="4" Format="HDF""#;
        writeln!(out, r#"    <DataItem Dimensions="{shape}" {kind}>{file}:{dataset}</DataItem>"#)?;
        writeln!(out, "  </Attribute>")?;
    }
    writeln!(out, "</Grid>")
}
