#include "codec.h"

#include "counters.h"

#include <stdlib.h>

static const struct codec *const codecs[MEDIA_CODECS] = {
    [MEDIA_PCMA] = &codec_pcma,
    [MEDIA_PCMU] = &codec_pcmu,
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

size_t codec_samples(const struct codec *codec, size_t length)
{
    return length / codec->frame_octets * codec->frame_samples;
}

bool coder_open(struct coder *coder, const struct codec *codec)
{
    if (coder->codec == codec)
        return true;
    coder_close(coder);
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
    free(coder->state);
    *coder = (struct coder){0};
}
