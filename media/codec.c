#include "codec.h"

#include "counters.h"

#include <stdlib.h>

static const struct codec *const codecs[MEDIA_CODECS] = {
    [MEDIA_PCMA] = &codec_pcma,
    [MEDIA_PCMU] = &codec_pcmu,
    [MEDIA_G729] = &codec_g729,
};

const struct codec *codec_of(enum media_codec codec)
{
    return codecs[codec];
}

const char *media_codec_name(enum media_codec codec)
{
    return codecs[codec]->name;
}

int media_codec_payload(enum media_codec codec)
{
    return codecs[codec]->payload_type;
}

const char *media_codec_parameters(enum media_codec codec)
{
    return codecs[codec]->parameters;
}

bool media_codec_is_built(enum media_codec codec)
{
    return codecs[codec]->encode != NULL;
}

size_t codec_samples(const struct codec *codec, size_t length)
{
    size_t rest = length % codec->frame_octets;

    if (rest != 0 && rest != codec->noise_octets)
        return 0;
    return (length / codec->frame_octets + (rest != 0)) * codec->frame_samples;
}

bool coder_open(struct coder *coder, const struct codec *codec)
{
    if (coder->codec == codec)
        return true;
    coder_close(coder);
    if (!codec->encode)
        return false;
    if (codec->state_size > 0) {
        coder->state = calloc(1, codec->state_size);
        if (!coder->state) {
            count(COUNT_INTERNAL_ERRORS);
            return false;
        }
        codec->start(coder->state);
    }
    coder->codec = codec;
    return true;
}

void coder_close(struct coder *coder)
{
    if (coder->codec && coder->codec->stop)
        coder->codec->stop(coder->state);
    free(coder->state);
    *coder = (struct coder){0};
}
