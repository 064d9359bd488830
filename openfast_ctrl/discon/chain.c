/* Steps a chain: swap array -> measurements -> stages -> demands -> swap array -> log. */
#include "chain.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

/* The measurements open with the clock. */
enum { NOW = 0, INTERVAL = 1, FIRST = 2 };
enum { BLADES = 3 };

static const double TURN = 6.283185307179586;

void report_failure(float *swap, int *fail, char *message, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, (size_t)swap[MESSAGE_LENGTH], format, arguments);
    va_end(arguments);
    *fail = -1;
}

/* Reads a series that was worked out before the run into the measurements. */
int chain_feed(double *parameters, double *state, double *measured, double *demand) {
    (void)state, (void)demand;
    const int target = (int)parameters[0], count = (int)parameters[1], last = (int)parameters[5] - 1;
    const double spacing = parameters[2], lead = parameters[3], dt = parameters[4], *series = parameters + 6;
    for (int k = 0; k < count; k++) {
        const double ahead = k * spacing < lead ? k * spacing : lead, place = (measured[NOW] + ahead) / dt;
        const int i = place < last ? (int)place : last;
        measured[target + k] = i == last ? series[i] : series[i] + (place - i) * (series[i + 1] - series[i]);
    }
    return 0;
}

static long long calls_per(const Chain *chain, double interval) {
    const long long calls = (long long)(interval / chain->dt + 0.5);
    return calls > 1 ? calls : 1;
}

static int begin(Chain *chain, const char *log_path, const float *swap) {
    /* float32 holds the step to 7 digits and the time worse still, so time is counted in calls. */
    char digits[32];
    snprintf(digits, sizeof digits, "%.7g", swap[TIME_STEP]);
    chain->dt = strtod(digits, NULL);
    chain->start_time = swap[TIME];
    chain->calls = 0;
    chain->measured[chain->start_pitch] = swap[PITCH_1];
    for (int i = 0; i < chain->demand_count; i++)
        chain->demand[chain->demand_links[i].asked] = chain->demand_links[i].neutral;
    if (!chain->channel_count) return 1;
    chain->log = fopen(log_path, "w");
    return chain->log && fputs(chain->log_header, chain->log) >= 0;
}

static void measure(Chain *chain, const float *swap) {
    double *measured = chain->measured;
    for (int i = 0; i < chain->link_count; i++) measured[chain->links[i].measurement] = swap[chain->links[i].record];
    /* OpenFAST 5.0 extrapolates the azimuth across its wrap. */
    measured[chain->azimuth] -= TURN * floor(measured[chain->azimuth] / TURN);
    measured[NOW] = chain->start_time + (double)chain->calls * chain->dt;
    measured[FIRST] = chain->calls == 0;
}

/* The library sees the sensors' readings and its own earlier demands, not the actuators' output. */
static void call_outside(Chain *chain, float *swap, int *fail, char *outname, char *message) {
    for (int i = 0; i < chain->link_count; i++)
        swap[chain->links[i].record] = (float)chain->measured[chain->links[i].measurement];
    DemandLink *links = chain->demand_links;
    if (chain->calls) {
        for (int i = 0; i < chain->demand_count; i++) swap[links[i].record] = links[i].outside;
        swap[COLLECTIVE_PITCH_DEMAND] = chain->outside_collective;
    }
    swap[INFILE_LENGTH] = (float)(strlen(chain->outside_infile) + 1);
    chain->outside(swap, fail, chain->outside_infile, outname, message);
    for (int i = 0; i < chain->demand_count; i++)
        chain->demand[links[i].asked] = links[i].outside = swap[links[i].record];
    chain->outside_collective = swap[COLLECTIVE_PITCH_DEMAND];
    for (int blade = 0; blade < BLADES && swap[INDIVIDUAL_PITCH] != 1; blade++)
        chain->demand[links[blade].asked] = chain->outside_collective;
}

static void run_stages(Chain *chain, float *swap, int *fail, char *outname, char *message) {
    for (const Stage *stage = chain->stages; stage < chain->stages + chain->stage_count && *fail >= 0; stage++) {
        const long long every = calls_per(chain, stage->sample_time);
        if (chain->calls % every) continue;
        chain->measured[INTERVAL] = (double)every * chain->dt;
        if (!stage->step)
            call_outside(chain, swap, fail, outname, message);
        else if (stage->step(stage->parameters, stage->state, chain->measured, chain->demand))
            report_failure(swap, fail, message, "The controller's stage '%s' raised an exception.", stage->name);
        for (int i = 0; i < chain->demand_count && *fail >= 0; i++) {
            const DemandLink *link = chain->demand_links + i;
            if (!isfinite(chain->demand[link->asked]))
                report_failure(swap, fail, message, "The controller's stage '%s' demanded %s = %g, which is not finite.",
                               stage->name, link->name, chain->demand[link->asked]);
        }
    }
}

static void actuate(const Chain *chain, float *swap, int *fail, char *message) {
    const DemandLink *links = chain->demand_links;
    const double *pitch = chain->demand + links[0].applied;
    if (swap[INDIVIDUAL_PITCH] != 1 && fabs(pitch[0] - pitch[1]) + fabs(pitch[0] - pitch[2]) > 1e-6)
        report_failure(swap, fail, message, "The controller pitches the blades individually, but the deck is "
                       "collective. Set Ptch_Cntrl to 1 in ServoDyn.");
    for (int i = 0; i < chain->demand_count; i++) swap[links[i].record] = (float)chain->demand[links[i].applied];
    swap[COLLECTIVE_PITCH_DEMAND] = (float)((pitch[0] + pitch[1] + pitch[2]) / BLADES);
}

static void write_log(Chain *chain) {
    if (!chain->log || chain->calls % calls_per(chain, chain->log_step)) return;
    fprintf(chain->log, "%.12g", chain->measured[NOW]);
    for (int i = 0; i < chain->channel_count; i++)
        fprintf(chain->log, "\t%.8g", *chain->channels[i].value * chain->channels[i].factor);
    fputc('\n', chain->log);
}

void chain_call(Chain *chain, const char *log_path, float *swap, int *fail, char *outname, char *message) {
    if (swap[STATUS] < 0) {
        if (chain->outside) call_outside(chain, swap, fail, outname, message);
        if (swap[STATUS] == LAST_CALL && chain->log) fclose(chain->log), chain->log = NULL;
        return;
    }
    if (swap[STATUS] == FIRST_CALL && !begin(chain, log_path, swap)) {
        report_failure(swap, fail, message, "Cannot write the controller's log %s.", log_path);
        return;
    }
    measure(chain, swap);
    run_stages(chain, swap, fail, outname, message);
    if (*fail < 0) return;
    actuate(chain, swap, fail, message);
    write_log(chain);
    chain->calls++;
}

/* DISCON inside a Python process. `infile` holds the chain's address and then the log's path, so
 * that no state is global and runs in one process cannot meet. */
EXPORT void chain_discon(float *swap, int *fail, const char *infile, char *outname, char *message) {
    Chain *chain;
    memcpy(&chain, infile, sizeof chain);
    chain_call(chain, infile + sizeof chain, swap, fail, outname, message);
}
