UPDATE policies SET premium = premium + 25;
