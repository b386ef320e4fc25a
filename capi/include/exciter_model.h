/* Exciter's model. Push the bytes that the design gets, and take the samples that it must give.
 *
 * The model reads ahead of the design, so push until exciter_wanted is 0 for each input before each
 * sample. A function that fails returns -1 or NULL, and exciter_error then says why.
 */
#ifndef EXCITER_MODEL_H
#define EXCITER_MODEL_H

#ifdef __cplusplus
extern "C" {
#endif

/* A modulator just out of reset, for the TOML text that `exciter info --toml` prints. With the key
 * block = "NAME" or "FROM..TO", it is that block or run, which gives words and no samples. */
void *exciter_open(const char *profile);
void exciter_close(void *model);

/* The last failure on this thread; the text lasts until the next one. */
const char *exciter_error(void);

int exciter_inputs(void *model);
/* 188, or 130 for DSS. */
int exciter_packet_bytes(void *model);

/* The bytes that an input (a is 0) lacks before the next sample can be taken. */
int exciter_wanted(void *model, int input);
/* Queues one byte. An input holds up to 64 MiB. */
int exciter_push(void *model, int input, int byte);

/* The next sample, as the signed halves of m_axis_tdata: I below, Q above. */
int exciter_sample(void *model, int *i, int *q);

/* Takes the test packets of `--seed` in place of pushed bytes. It must come before any push. */
int exciter_seed(void *model, unsigned long long seed);

/* The design's AXI4-Stream ports: its inlets from 0 on, and then its output. */
int exciter_ports(void *model);
/* What the port's signals start with, such as s_axis. A failure gives an empty text. */
const char *exciter_port_name(void *model, int port);
/* The layout of its words, such as "{Q, I} Q1.15". Both texts last as long as the model. */
const char *exciter_port_format(void *model, int port);
/* The bits in a word, which lies at the bottom of tdata. At a modulator's output, the top two are
 * tlast and tuser. */
int exciter_port_bits(void *model, int port);

/* The next word of a port: the stimulus at an inlet, and what to expect at the output. Returns 1, or
 * 0 if more must be pushed first. Take the words of every port: at most 2^25 wait at one. */
int exciter_word(void *model, int port, unsigned long long *word);

/* Queues a word of the bench's own at an inlet. The model then uses no packets, and exciter_word gives
 * its answers at the output. One model serves only one of exciter_sample, the stimulus, and this. */
int exciter_push_word(void *model, int port, unsigned long long word);
/* The words that an inlet lacks before the next batch of answers, such as a packet or a symbol. */
int exciter_wanted_words(void *model, int port);

#ifdef __cplusplus
}
#endif
#endif
