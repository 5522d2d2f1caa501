//! Decompressors that stop at the size of a chunk. Those of zarrs allocate whatever the compressed
//! bytes claim, so a damaged chunk would end the program.

use std::borrow::Cow;
use std::io::Read;
use std::sync::{Arc, Once};

use zarrs::array::codec::api::{
    CodecRuntimePluginV2, CodecRuntimePluginV3, PartialDecoderCapability, PartialEncoderCapability,
    register_codec_v2, register_codec_v3,
};
use zarrs::array::codec::bytes_to_bytes::blosc::{blosc_decompress_bytes, blosc_validate};
use zarrs::array::{
    ArrayBytesRaw, BytesRepresentation, BytesToBytesCodecTraits, Codec, CodecError,
    CodecMetadataOptions, CodecOptions, CodecTraits, RecommendedConcurrency,
};
use zarrs::metadata::Configuration;
use zarrs::plugin::{ExtensionName, ZarrVersion};

use super::CHUNK_BYTES;

#[derive(Debug, Clone, Copy)]
enum BoundedCodec {
    Blosc,
    Gzip,
    Zlib,
    Zstd,
}

/// From now on these take the place of zarrs's own, and cannot write.
pub fn register() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        for codec in
            [BoundedCodec::Blosc, BoundedCodec::Gzip, BoundedCodec::Zlib, BoundedCodec::Zstd]
        {
            let is_named = move |name: &str| name.trim_start_matches("numcodecs.") == codec.label();
            let new = move || Ok(Codec::BytesToBytes(Arc::new(codec)));
            register_codec_v2(CodecRuntimePluginV2::new(is_named, move |_| new()));
            register_codec_v3(CodecRuntimePluginV3::new(is_named, move |_| new()));
        }
    });
}

impl BoundedCodec {
    fn label(self) -> &'static str {
        match self {
            Self::Blosc => "blosc",
            Self::Gzip => "gzip",
            Self::Zlib => "zlib",
            Self::Zstd => "zstd",
        }
    }
}

impl ExtensionName for BoundedCodec {
    fn name(&self, _: ZarrVersion) -> Option<Cow<'static, str>> {
        Some(self.label().into())
    }
}

impl CodecTraits for BoundedCodec {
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

impl BytesToBytesCodecTraits for BoundedCodec {
    fn into_dyn(self: Arc<Self>) -> Arc<dyn BytesToBytesCodecTraits> {
        self
    }

    fn recommended_concurrency(
        &self,
        _: &BytesRepresentation,
    ) -> Result<RecommendedConcurrency, CodecError> {
        Ok(RecommendedConcurrency::new_maximum(1))
    }

    fn encoded_representation(&self, _: &BytesRepresentation) -> BytesRepresentation {
        BytesRepresentation::UnboundedSize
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
        // What another codec made of a chunk may be a little larger than the chunk.
        let known = expected.size().filter(|&size| size <= 2 * CHUNK_BYTES);
        let most = known.unwrap_or(2 * CHUNK_BYTES);
        let too_large = || Err(format!("it decompresses to more than {most} bytes").into());
        let reader: Box<dyn Read> = match self {
            Self::Blosc => {
                let size = blosc_validate(&bytes).ok_or("its Blosc header is invalid")?;
                if size as u64 > most {
                    return too_large();
                }
                let out = blosc_decompress_bytes(&bytes, size, 1);
                return Ok(out.map_err(|error| error.to_string())?.into());
            }
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(&bytes[..])),
            Self::Zlib => Box::new(flate2::bufread::ZlibDecoder::new(&bytes[..])),
            Self::Zstd => Box::new(zstd::Decoder::with_buffer(&bytes[..])?),
        };
        let mut out = Vec::with_capacity(known.unwrap_or(0) as usize);
        let size = reader.take(most + 1).read_to_end(&mut out)?;
        if size as u64 > most {
            return too_large();
        }
        Ok(out.into())
    }
}
