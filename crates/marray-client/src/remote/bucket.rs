//! Lists and deletes the objects of S3.

use roxmltree::{Document, Node};
use ureq::http::Method;

use super::address::Address;
use super::fault::Fault;
use super::network::Network;
use super::transport::{Reply, Request};

/// A page of a listing has a thousand keys of up to a kilobyte.
const XML_BYTES: u64 = 16 << 20;

/// What is below an address, by paths from there.
#[derive(Default)]
pub struct Listing {
    pub files: Vec<String>,
    pub folders: Vec<String>,
}

/// The files and folders right below an address of S3, or with `is_deep` all files below it.
pub fn list(network: &Network, folder: &Address, is_deep: bool) -> Result<Listing, Fault> {
    let Address::S3 { bucket, key: prefix } = folder.child("") else {
        return Err(Fault::lasting("only S3 lists its objects"));
    };
    let bucket = Address::S3 { bucket, key: String::new() };
    let mut first = Request::default().parameter("list-type", "2").parameter("prefix", &prefix);
    if !is_deep {
        first = first.parameter("delimiter", "/");
    }
    let mut listing = Listing::default();
    let mut request = first.clone();
    let mut last_token = None;
    loop {
        let take = |reply| read_xml(reply, "ListBucketResult", |page| listing.add(page, &prefix));
        let Some(token) = network.call(&bucket, &request, take)? else { return Ok(listing) };
        if last_token.replace(token.clone()).as_ref() == Some(&token) {
            return Err(Fault::lasting("the server's listing does not end"));
        }
        request = first.clone().parameter("continuation-token", token);
    }
}

impl Listing {
    /// Takes in a page, and returns the token for the next if there is one.
    fn add(&mut self, page: Node, prefix: &str) -> Option<String> {
        for entry in page.children() {
            let below = |tag: &str| text_of(entry, tag)?.strip_prefix(prefix);
            // Some programs mark a folder by an empty object with a slash at its end.
            if let Some(file) = below("Key").filter(|key| !key.is_empty() && !key.ends_with('/')) {
                self.files.push(file.into());
            }
            if let Some(folder) = below("Prefix").and_then(|folder| folder.strip_suffix('/')) {
                self.folders.push(folder.into());
            }
        }
        let has_more = text_of(page, "IsTruncated") == Some("true");
        has_more.then(|| text_of(page, "NextContinuationToken").unwrap_or_default().into())
    }
}

pub fn delete(network: &Network, address: &Address) -> Result<(), Fault> {
    match network.call(address, &Request::new(Method::DELETE), |_| Ok(())) {
        Err(fault) if fault.is_absence() => Ok(()),
        outcome => outcome,
    }
}

/// Gives `read` the element that is the body of an answer, which must have this name.
pub fn read_xml<T>(reply: Reply, name: &str, read: impl FnOnce(Node) -> T) -> Result<T, Fault> {
    let status = reply.status;
    let body = reply.bytes(XML_BYTES)?;
    let text = String::from_utf8_lossy(&body);
    let document = Document::parse(text.trim_start());
    match document.as_ref().map(Document::root_element) {
        Ok(root) if root.tag_name().name() == name => Ok(read(root)),
        // S3 may fail after it has sent the status of a success.
        Ok(root) if root.tag_name().name() == "Error" => Err(Fault::of_answer(status, &body, None)),
        _ => Err(Fault::passing("the server's answer is not that of S3")),
    }
}

/// The text of the first child with this name.
pub fn text_of<'a>(element: Node<'a, '_>, name: &str) -> Option<&'a str> {
    element.children().find(|child| child.tag_name().name() == name)?.text()
}
