//! What the XML formats share.

use super::numbers::damaged;
use crate::error::Result;
use roxmltree::{Document, Node, ParsingOptions};

/// The parser calls itself for each level.
const DEEPEST: isize = 64;

pub fn parse(text: &str) -> Result<Document<'_>> {
    let (bytes, mut depth) = (text.as_bytes(), 0);
    for start in memchr::memchr_iter(b'<', bytes) {
        let end = memchr::memchr2(b'<', b'>', &bytes[start + 1..]).map_or(bytes.len(), |length| start + 1 + length);
        depth = match bytes[start + 1..end] {
            [b'/', ..] => (depth - 1).max(0),
            [b'?' | b'!', ..] | [.., b'/'] => depth,
            _ => depth + 1,
        };
        if depth > DEEPEST {
            return Err(damaged(format!("the XML nests deeper than the limit of {DEEPEST} levels")));
        }
    }
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(text.trim_start(), options)
        .map_err(|cause| damaged(format!("the XML is broken: {cause}")))
}

pub fn children<'a, 'b>(node: Node<'a, 'b>, tag: &'static str) -> impl Iterator<Item = Node<'a, 'b>> + Clone {
    node.children().filter(move |child| child.tag_name().name() == tag)
}

pub fn child<'a, 'b>(node: Node<'a, 'b>, tag: &'static str) -> Result<Node<'a, 'b>> {
    children(node, tag).next().ok_or_else(|| damaged(format!("`{}` has no `{tag}`", node.tag_name().name())))
}

/// What stands in an element beside any others.
pub fn text<'a>(node: Node<'a, '_>) -> &'a str {
    let texts = node.children().filter(Node::is_text).filter_map(|child| child.text());
    texts.map(str::trim).find(|text| !text.is_empty()).unwrap_or_default()
}

/// A count that an attribute gives, or else its default.
pub fn count(node: Node, attribute: &str, default: usize) -> Result<usize> {
    let parse = |text: &str| {
        text.trim().parse().map_err(|_| damaged(format!("`{attribute}` is {}", crate::error::quoted(text))))
    };
    node.attribute(attribute).map_or(Ok(default), parse)
}
