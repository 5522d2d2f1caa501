//! The codecs of numcodecs, which Zarr 2 names plainly and Zarr 3 as `numcodecs.NAME`.
//!
//! zarrs lacks most of them, and trusts the sizes in the others. Here each takes bytes and gives
//! bytes, as in numcodecs itself, and [`prepare`] arranges an array's metadata to suit.

mod bounded;
mod chain;
mod checksum;
mod filter;
mod number;
mod times;

use std::borrow::Cow;
use std::sync::{Arc, Once};

use serde_json::{Map, Value};
use zarrs::array::codec::api::{
    CodecRuntimePluginV2, CodecRuntimePluginV3, PartialDecoderCapability, PartialEncoderCapability,
    register_codec_v2, register_codec_v3,
};
use zarrs::array::{
    ArrayBytesRaw, BytesRepresentation, BytesToBytesCodecTraits, Codec, CodecError,
    CodecMetadataOptions, CodecOptions, CodecTraits, RecommendedConcurrency,
};
use zarrs::metadata::Configuration;
use zarrs::plugin::{ExtensionName, PluginCreateError, ZarrVersion};

use self::bounded::Compressor;
use self::checksum::Checksum;
use self::filter::Filter;
use super::CHUNK_BYTES;

const PREFIX: &str = "numcodecs.";
/// Zarr 3 has codecs of its own by these names, which zarrs reads.
const OTHERS_IN_V3: [&str; 4] = ["adler32", "crc32c", "fletcher32", "packbits"];

/// A codec as the metadata configures it. It cannot write.
#[derive(Debug)]
struct Decoder {
    name: String,
    step: Step,
}

#[derive(Debug)]
enum Step {
    Compressor(Compressor),
    Checksum(Checksum),
    Filter(Filter),
}

/// From now on these take the place of zarrs's own.
pub fn register() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        register_codec_v2(CodecRuntimePluginV2::new(is_ours, |codec| {
            Decoder::codec(codec.id(), codec.configuration())
        }));
        let is_ours = |name: &str| is_ours(name) && !OTHERS_IN_V3.contains(&name);
        register_codec_v3(CodecRuntimePluginV3::new(is_ours, |codec| {
            Decoder::codec(codec.name(), &codec.configuration().cloned().unwrap_or_default())
        }));
    });
}

/// Changes the metadata of an array to what zarrs reads as the same cells, with these codecs.
pub fn prepare(json: &mut Value, attrs: &mut Map<String, Value>) {
    times::as_integers(json, attrs);
    chain::arrange(json);
}

fn is_ours(name: &str) -> bool {
    let name = name.trim_start_matches(PREFIX);
    [&bounded::NAMES[..], &checksum::NAMES, &filter::NAMES].iter().any(|list| list.contains(&name))
}

impl Decoder {
    fn codec(name: &str, settings: &Map<String, Value>) -> Result<Codec, PluginCreateError> {
        let name = name.trim_start_matches(PREFIX);
        let settings = Value::from(settings.clone());
        let step = if bounded::NAMES.contains(&name) {
            Compressor::new(name, &settings).map(Step::Compressor)
        } else if checksum::NAMES.contains(&name) {
            Checksum::new(name, &settings).map(Step::Checksum)
        } else {
            Filter::new(name, &settings).map(Step::Filter)
        };
        let refusal = || format!("the codec {name} is not supported with the settings {settings}");
        let step = step.ok_or_else(|| PluginCreateError::Other(refusal()))?;
        Ok(Codec::BytesToBytes(Arc::new(Self { name: name.into(), step })))
    }
}

impl ExtensionName for Decoder {
    fn name(&self, _: ZarrVersion) -> Option<Cow<'static, str>> {
        Some(self.name.clone().into())
    }
}

impl CodecTraits for Decoder {
    fn as_any(&self) -> &dyn std::any::Any {
        self
    }

    fn configuration(&self, _: ZarrVersion, _: &CodecMetadataOptions) -> Option<Configuration> {
        Some(Configuration::default())
    }

    fn partial_decoder_capability(&self) -> PartialDecoderCapability {
        PartialDecoderCapability { partial_read: false, partial_decode: false }
    }

    fn partial_encoder_capability(&self) -> PartialEncoderCapability {
        PartialEncoderCapability { partial_encode: false }
    }
}

impl BytesToBytesCodecTraits for Decoder {
    fn into_dyn(self: Arc<Self>) -> Arc<dyn BytesToBytesCodecTraits> {
        self
    }

    fn recommended_concurrency(
        &self,
        _: &BytesRepresentation,
    ) -> Result<RecommendedConcurrency, CodecError> {
        Ok(RecommendedConcurrency::new_maximum(1))
    }

    fn encoded_representation(&self, decoded: &BytesRepresentation) -> BytesRepresentation {
        let encoded = |size: u64| match &self.step {
            Step::Compressor(_) => None,
            Step::Checksum(_) => size.checked_add(checksum::BYTES as u64),
            Step::Filter(filter) => filter.encoded_size(size),
        };
        let size = match *decoded {
            BytesRepresentation::FixedSize(size) => {
                encoded(size).map(BytesRepresentation::FixedSize)
            }
            _ => decoded.size().and_then(encoded).map(BytesRepresentation::BoundedSize),
        };
        size.unwrap_or(BytesRepresentation::UnboundedSize)
    }

    fn encode<'a>(
        &self,
        _: ArrayBytesRaw<'a>,
        _: &CodecOptions,
    ) -> Result<ArrayBytesRaw<'a>, CodecError> {
        Err("the directory was opened for reading".into())
    }

    fn decode<'a>(
        &self,
        bytes: ArrayBytesRaw<'a>,
        expected: &BytesRepresentation,
        _: &CodecOptions,
    ) -> Result<ArrayBytesRaw<'a>, CodecError> {
        let room = Room(expected.size().filter(|&size| size <= Room::MOST));
        let decoded = match &self.step {
            Step::Compressor(compressor) => compressor.decode(&bytes, room),
            Step::Checksum(checksum) => checksum.decode(&bytes).map(Vec::from),
            Step::Filter(filter) => filter.decode(&bytes, room),
        };
        Ok(decoded.map_err(|error| format!("{}: {error}", self.name))?.into())
    }
}

/// The size that a step is expected to give, if that is known.
#[derive(Clone, Copy)]
struct Room(Option<u64>);

impl Room {
    /// What another codec made of a chunk may be a little larger than the chunk.
    const MOST: u64 = 2 * CHUNK_BYTES;

    fn most(self) -> u64 {
        self.0.unwrap_or(Self::MOST)
    }

    fn check(self, size: usize) -> Result<(), CodecError> {
        match size as u64 <= self.most() {
            true => Ok(()),
            false => Err(format!("it decompresses to more than {} bytes", self.most()).into()),
        }
    }
}
