// Steps through a plan's instructions, a slice at a time.
#include "arithmetic.h"

static void run_rows(const machine_t *machine, int32_t row, int32_t stop) {
    int32_t opcode = machine->op[OPCODE];
    if (opcode <= MUL) {
        run_elementwise(machine, row, stop);
    } else if (opcode <= GATE) {
        run_convolution(machine, row, stop);
    } else if (opcode <= MEAN) {
        run_channelwise(machine, row, stop);
    } else if (opcode == SOFTMAX) {
        run_softmax(machine, row, stop);
    } else {
        run_cell(machine, row, stop);
    }
}

bool run_slice(const int8_t *plan, int8_t *arena, int32_t *cursor) {
    if (cursor[REQUEST] != RESUME) {
        // What an abandoned window left behind belongs to neither window.
        cursor[CONTINUING] = cursor[AT] == cursor[END] && cursor[REQUEST] == BEGIN_NEXT;
        cursor[REQUEST] = RESUME;
        cursor[AT] = cursor[START];
        cursor[ROW] = cursor[TURN] = 0;
    }
    int32_t budget = cursor[BUDGET];
    machine_t machine = {plan, arena, 0, 0};
    bool worked = false;
    while (cursor[AT] < cursor[END]) {
        const int32_t *op = machine.op = (const int32_t *)plan + cursor[AT];
        int32_t row = cursor[ROW], stop = op[ROWS];
        if (op[OPCODE] == REPEAT) {
            if (++cursor[TURN] < stop) {
                cursor[AT] = op[BODY];
                if ((budget -= START_COST) < 0) {
                    return false;
                }
                continue;
            }
            cursor[TURN] = 0;
            row = stop;
        } else if (!cursor[CONTINUING]) {
            row = op[ONLY_CONTINUING] ? stop : row;
        } else if (row < op[SKIP_FROM]) {
            stop = op[SKIP_FROM];
        } else if (row < op[SKIP_TO]) {
            row = op[SKIP_TO];
        }
        if (row < stop) {
            int32_t affordable = budget > 0 ? divide(budget, op[COST]) : 0;
            if (affordable < stop - row) {
                if (affordable < 4 && worked) {
                    return false;
                }
                // Convolutions are quickest four rows at a time.
                stop = row + (affordable >= 4 ? affordable & -4 : affordable ? affordable : 1);
            }
            machine.turn = cursor[TURN];
            run_rows(&machine, row, stop);
            budget -= (stop - row) * op[COST] + START_COST;
            worked = true;
            row = stop;
        }
        if (row == op[ROWS]) {
            cursor[AT] += op[LENGTH];
            row = 0;
        }
        cursor[ROW] = row;
    }
    return true;
}
