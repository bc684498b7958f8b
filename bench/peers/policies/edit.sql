SELECT sum(instr(printf('%,5d.%02d', premium, (premium * 100 + 0.5) % 100), '7')) FROM policies;
